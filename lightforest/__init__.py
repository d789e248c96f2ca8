"""The command line, and the work that needs no controller: plans, drawings and studies."""

import optical_model.pictures  # noqa: F401  (it must see MPLBACKEND before Matplotlib does)
