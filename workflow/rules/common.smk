"""The study's settings and measurements, checked before any job starts."""

import re

from ancpkg.engine.calls import STATE, Calls, own_files
from ancpkg.engine.supervision import Study, stopping_at_wrong_input, supervise
from ancpkg.exploration.folds import folds_of
from ancpkg.exploration.trade_offs import points_of
from ancpkg.files.layout import RECOMMENDED, DeviceFiles, StudyFiles
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.settings.models import MODELS
from ancpkg.subject_study.sheet import sheet_of

STUDY = StudyFiles()
FILES = STUDY.device("{device}")

with stopping_at_wrong_input():
    study = Study(workflow, config)
    DEVICES = study.devices
    CATALOGUES = {name: catalogue_of(device, STATE / "headers") for name, device in DEVICES.items()}
    STUDY_SHEETS = {name: sheet_of(device) for name, device in DEVICES.items()}
    FOLDS = {
        name: folds_of(
            ((entry.subject, entry.label) for entry in catalogue.entries),
            DEVICES[name].cross_validation,
        )
        for name, catalogue in CATALOGUES.items()
    }
    POINTS = {name: points_of(device) for name, device in DEVICES.items()}

call = Calls(study.files, DEVICES)
supervise(workflow, study, CATALOGUES)


wildcard_constraints:
    device="|".join(map(re.escape, DEVICES)),
    model="|".join(MODELS),
