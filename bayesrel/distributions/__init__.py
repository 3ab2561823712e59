"""The laws as PyMC distributions."""

from bayesrel import caches

caches.redirect_unwritable()
