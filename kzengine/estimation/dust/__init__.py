"""Finding dust, scratches and creases."""
