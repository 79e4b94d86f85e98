"""The race file's `[draws]`: what varies from run to run in `compare --runs`."""

from controller.files.schema import Table


class Draws(Table):
    pass
