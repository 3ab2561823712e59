"""The kinds of model behind `fit`, each as a log-density that both engines take."""
