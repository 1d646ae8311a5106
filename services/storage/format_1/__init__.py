"""Format 1 kept settings for each page, dataset and user. This turns them into studies, on the catalogue's rows as
they are stored, so that it does not change when the pages do.

pages    what each page showed, and the study's settings that show the same
studies  a workspace's studies and reports
"""

from services.storage.format_1.studies import with_studies

__all__ = ["with_studies"]
