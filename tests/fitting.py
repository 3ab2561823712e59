import bayesrel as br


def quick(data, family, priors=None, **options):
    """Fit by quadrature with a fixed seed, unless the options say otherwise."""
    return br.fit(data, family, priors, **{"engine": "quadrature", "seed": 1} | options)
