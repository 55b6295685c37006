"""The bundled studies and cases."""
