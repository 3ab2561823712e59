"""The integrals, renewal equations and tables on which the policies rest."""
