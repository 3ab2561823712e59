"""The plots that `bayesrel.plot` exports."""

from bayesrel import caches

caches.redirect_unwritable()
