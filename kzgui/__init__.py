"""The Kaczmarz Studio window. The `kzgui` command is its only public interface."""
