"""A plugin for each methodology, with any component that only it uses."""
