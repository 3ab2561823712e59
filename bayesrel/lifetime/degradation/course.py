"""The course that wear takes: a clock and a transform of the level, on which each asset's path is straight.

    straightened(wear) - run_in(age) = start + rate * clock(age) + noise

Every form of wear is a case of it. All here is for NumPy and PyTensor.
"""

from dataclasses import dataclass, replace

from bayesrel.laws.maths import Maths, Value

TINY = 1e-300  # stands for an age of 0, where gradients fail
SMALLEST_CRACK = 1e-3  # of the origin; Paris's law needs a level above 0


def on_clock(m: Maths, age: Value, exponent: Value) -> Value:
    return age if exponent is None else m.exp(exponent * m.log(m.maximum(age, TINY)))


def exprel(m: Maths, x: Value) -> Value:
    """Return (exp(x) - 1) / x, which is 1 at 0."""
    small = x**2 < 1e-12
    safe = m.where(small, 1.0, x)
    return m.where(small, 1 + x / 2, m.expm1(safe) / safe)


@dataclass(frozen=True)
class Course:
    """A part that is None is absent, and so costs nothing.

    Attributes
    ----------
    exponent
        The clock is age to this power.
    levelling
        The clock slows down by the factor exp(-levelling * age).
    running_in, settling
        A new asset wears by `running_in` more, of which exp(-settling * age) is still to come.
    runaway, origin
        The rate goes as the level to the power `runaway`. `origin` is the level at which wear is 0.
    """

    exponent: Value = None
    levelling: Value = None
    running_in: Value = None
    settling: Value = None
    runaway: Value = None
    origin: Value = 1.0

    def faster(self, speed: Value) -> "Course":
        """Return the course under conditions that make the clock run faster."""
        times = {"levelling": self.levelling, "settling": self.settling}
        return replace(self, **{name: x * speed for name, x in times.items() if x is not None})

    def clock(self, m: Maths, age: Value) -> Value:
        clock = on_clock(m, age, self.exponent)
        return clock if self.levelling is None else clock * exprel(m, -self.levelling * clock)

    def run_in(self, m: Maths, age: Value) -> Value:
        """Return the wear of running in by this age."""
        if self.running_in is None:
            return 0.0
        return -self.running_in * m.expm1(-self.settling * on_clock(m, age, self.exponent))

    def straightened(self, m: Maths, wear: Value) -> Value:
        """Return the integral of (level / origin)^-runaway over the wear: Box and Cox's transform."""
        if self.runaway is None:
            return wear
        growth = self._log_growth(m, wear)
        return m.where(self.runaway > 0, self.origin * growth * exprel(m, (1 - self.runaway) * growth), wear)

    def slope(self, m: Maths, wear: Value) -> Value:
        """Return the derivative of `straightened`."""
        return 1.0 if self.runaway is None else m.exp(-self.runaway * self._log_growth(m, wear))

    def bend(self, m: Maths, wear: Value) -> Value:
        """Return the share by which the `slope` of a crack falls in a unit of wear."""
        return self.runaway / self.origin * m.exp(-self._log_growth(m, wear))

    def unstraightened(self, m: Maths, straight: Value) -> Value:
        """Undo `straightened`. A crack that has run away to infinity is given a huge level."""
        if self.runaway is None:
            return straight
        power = m.where((1 - self.runaway) ** 2 < 1e-16, 1e-8, 1 - self.runaway)
        growth = m.log1p(m.maximum(power * straight / self.origin, 1e-12 - 1)) / power
        return m.where(self.runaway > 0, self.origin * m.expm1(m.minimum(growth, 20)), straight)

    def _log_growth(self, m: Maths, wear: Value) -> Value:
        return m.log1p(m.maximum(wear / self.origin, SMALLEST_CRACK - 1))
