import pytest

import optical_model


@pytest.fixture(autouse=True, scope="session")
def _examples_see_the_public_names(doctest_namespace):
    """As they do in the reference."""
    doctest_namespace.update({name: getattr(optical_model, name) for name in optical_model.__all__})
