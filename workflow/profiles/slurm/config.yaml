# ancpkg run --profile slurm
# docs/running.md says how to change this.
executor: slurm
jobs: 100
# Every rule has one thread. With one core, the jobs of a group run in turn.
cores: 1
latency-wait: 60

groups:
  simulate_recordings: paths
  estimate_paths: paths
  fit_model: controller
  design_controller: controller
  reduce_controller: controller
  quantise_controller: controller
  design_feedforward: controller
  design_playback: controller
  deploy_controller: controller
  run_study: figures
  draw_figures: figures
group-components:
  paths: 10

# Run times are in minutes. A group gets the sum of its jobs' times, and their largest memory.
# `make benchmark ARGS=rules` measures each rule, and each job's log ends with its time and memory.
# A design that refines its grid can take over ten times as long, so those rules ask for more.
set-resources:
  simulate_recordings: {mem_mb: 1000, runtime: 2}
  estimate_paths: {mem_mb: 1000, runtime: 2}
  join_plants: {mem_mb: 1500, runtime: 5}
  estimate_outer_paths: {mem_mb: 2000, runtime: 20}
  check_quality: {mem_mb: 1500, runtime: 5}
  fit_model: {mem_mb: 2000, runtime: 10}
  design_controller: {mem_mb: 2000, runtime: 30}
  reduce_controller: {mem_mb: 2000, runtime: 10}
  quantise_controller: {mem_mb: 2000, runtime: 10}
  deploy_controller: {mem_mb: 2000, runtime: 5}
  design_feedforward: {mem_mb: 2000, runtime: 5}
  design_playback: {mem_mb: 2000, runtime: 5}
  run_study: {mem_mb: 2000, runtime: 15}
  summarise: {mem_mb: 2000, runtime: 5}
  draw_figures: {mem_mb: 3000, runtime: 10}
  validate_recommended: {mem_mb: 2000, runtime: 45}
  summarise_hybrid: {mem_mb: 2000, runtime: 10}
  summarise_held_out: {mem_mb: 1500, runtime: 10}
  validate_feedforward: {mem_mb: 2000, runtime: 5}
  validate_fold: {mem_mb: 2000, runtime: 45}
  sweep_point: {mem_mb: 2000, runtime: 45}
  summarise_folds: {mem_mb: 1500, runtime: 10}
  summarise_sweeps: {mem_mb: 1500, runtime: 10}
