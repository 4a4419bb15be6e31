"""The SymPy side of ``closed_form``, imported only when it is called. Internal."""
