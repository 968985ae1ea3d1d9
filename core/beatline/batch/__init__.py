"""One recipe applied to many recordings, with one table for all and an overview of which need a look."""

from beatline.batch.overview import Entry
from beatline.batch.run import is_study, load_study, refresh_recording, run_batch
from beatline.session.recipe import Recipe

__all__ = ["Entry", "Recipe", "is_study", "load_study", "refresh_recording", "run_batch"]
