"""The functions that give a job's input files and arguments from its wildcards."""

from snakemake.settings.types import DeploymentMethod

from ancpkg.exploration.trade_offs import VARIED_SETTINGS, varied
from ancpkg.hardware.commissioning.record import path_of
from ancpkg.measurement.simulated import list_recordings
from ancpkg.simulation.series import EXCITATION_FILE, takes_of


def conda_environment(wildcards):
    """With --use-conda, jobs run in the environment that you made for the package.

    Without it there must be no name, or Snakemake would ask conda about that environment anyway.
    """
    used = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    return "ancpkg" if used else None


def for_each_model(*stages):
    """As a rule's input, each model's file from these methods of `DeviceFiles`."""
    return lambda wildcards: [
        stage(STUDY.device(wildcards.device), model)
        for stage in stages
        for model in DEVICES[wildcards.device].models
    ]


def noise_recording(wildcards):
    """The recording that the weight is made from, if there is one."""
    file = DEVICES[wildcards.device].design.weight.noise_recording
    return own_files([file.as_posix()] if file else [])


def bank_table(wildcards):
    """The user's own ADAU1860 table, if there is one."""
    file = DEVICES[wildcards.device].exports.adau1860_table
    return own_files([file.as_posix()] if file else [])


def takes(wildcards):
    return takes_of(DEVICES[wildcards.device].simulation, wildcards.subject)


def measured_files(wildcards):
    """One subject's files, unless they are simulated."""
    if DEVICES[wildcards.device].simulation:
        return []
    return own_files(CATALOGUES[wildcards.device].files(wildcards.subject))


def simulated_files(wildcards):
    folder = STUDY.device(wildcards.device).recordings
    simulated = DEVICES[wildcards.device].simulation
    return [folder / wildcards.subject, folder / EXCITATION_FILE] if simulated else []


def moved_entries(wildcards):
    """A simulated device's entries if a module's prefix has moved its recordings."""
    simulation = DEVICES[wildcards.device].simulation
    if simulation and study.files != STUDY:
        return list_recordings(simulation, study.files.device(wildcards.device).recordings)
    return None


def subject_entries(wildcards):
    if moved := moved_entries(wildcards):
        return [e for e in moved if e.subject == wildcards.subject and e.kind == "secondary"]
    return CATALOGUES[wildcards.device].subjects[wildcards.subject]


def outer_entries(wildcards):
    if moved := moved_entries(wildcards):
        return [entry for entry in moved if entry.kind != "secondary"]
    return CATALOGUES[wildcards.device].outer


def has_outer_paths(wildcards):
    return bool(CATALOGUES[wildcards.device].outer)


def outer_paths_file(wildcards):
    """As a rule's input, the device's primary and leak paths if it has any."""
    return [STUDY.device(wildcards.device).outer_paths] if has_outer_paths(wildcards) else []


def measured_outer_files(wildcards):
    if DEVICES[wildcards.device].simulation:
        return []
    return own_files(CATALOGUES[wildcards.device].outer_files)


def simulated_outer_files(wildcards):
    if not DEVICES[wildcards.device].simulation:
        return []
    folder = STUDY.device(wildcards.device).recordings
    return [folder / name for name in [*subjects(wildcards), EXCITATION_FILE]]


def subjects(wildcards):
    return list(CATALOGUES[wildcards.device].subjects)


def path_files(wildcards):
    return [STUDY.device(wildcards.device).paths(subject) for subject in subjects(wildcards)]


def notes(wildcards):
    return CATALOGUES[wildcards.device].notes


def measured_entries(wildcards):
    """All paths of a measured device, whose files the manifest names."""
    entries = [] if DEVICES[wildcards.device].simulation else CATALOGUES[wildcards.device].entries
    return sorted(entries, key=repr)


def measured_outer_entries(wildcards):
    simulated = DEVICES[wildcards.device].simulation
    return [] if simulated else sorted(CATALOGUES[wildcards.device].outer, key=repr)


def study_sheet(wildcards):
    sheet = STUDY_SHEETS[wildcards.device]
    return sheet.path if sheet else None


def study_recordings(wildcards):
    """The study's sheet and its recordings, if the device has any."""
    sheet = STUDY_SHEETS[wildcards.device]
    return own_files(sheet.files if sheet else [])


def figure_files(name):
    """A figure in each of its formats. The picture also goes into Snakemake's own `--report`."""
    picture, *others = FILES.figure_files(name)
    return [report(picture, category="{device}", labels={"figure": name}), *others]


def target_files(target):
    """What a named target sums up for one device."""
    return [*FILES.tables(target), *figure_files(target), FILES.page(target)]


def held_out(wildcards):
    return FOLDS[wildcards.device][int(wildcards.fold) - 1]


def fold_count(wildcards):
    return len(FOLDS[wildcards.device])


def fold_files(wildcards):
    return [
        STUDY.device(wildcards.device).fold(number + 1, model)
        for number in range(fold_count(wildcards))
        for model in DEVICES[wildcards.device].models
    ]


def recommended_folds(wildcards):
    files = STUDY.device(wildcards.device)
    return [files.fold(number + 1, RECOMMENDED) for number in range(fold_count(wildcards))]


def folds_in_every_run(wildcards):
    return fold_count(wildcards) if DEVICES[wildcards.device].cross_validation.in_every_run else 0


def feedforward_folds(wildcards):
    files = STUDY.device(wildcards.device)
    return [files.feedforward_fold(number + 1) for number in range(folds_in_every_run(wildcards))]


def point_settings(wildcards):
    return varied(DEVICES[wildcards.device], wildcards.sweep, float(wildcards.value))


def unchanged_files(wildcards):
    """The study's own files that also hold at a point."""
    files = STUDY.device(wildcards.device)
    return [stage(files, wildcards.model) for stage in VARIED_SETTINGS[wildcards.sweep].unchanged]


def point_files(wildcards):
    return for_each_model(*(point.file for point in POINTS[wildcards.device]))(wildcards)


def page_inputs(wildcards):
    inputs = []
    for name, device in DEVICES.items():
        files = STUDY.device(name)
        inputs += [files.table("summary", "json"), files.findings, files.page("figures")]
        inputs += map(files.manifest, device.models)
        if FOLDS[name] and device.cross_validation.in_every_run:
            inputs.append(files.page("held_out"))
        if CATALOGUES[name].outer and device.feedforward.enabled:
            inputs.append(files.page("hybrid"))
    return inputs


def commissioning_records(wildcards):
    return own_files(path_of(name).as_posix() for name in DEVICES if path_of(name).exists())


def explored(wildcards):
    """The devices with something for a named target to explore. If none has, their jobs say why."""
    designs = FOLDS if wildcards.target == "cross_validation" else POINTS
    return [name for name in DEVICES if designs[name]] or list(DEVICES)


def target_results(wildcards):
    return [
        file
        for files in map(STUDY.device, explored(wildcards))
        for file in (files.table(wildcards.target, "txt"), files.page(wildcards.target))
    ]
