# For a Ray cluster whose nodes do not have dockshift. Build the wheel into this folder, then submit from here:
#
#   pip wheel --no-deps --wheel-dir . ..
#   ray job submit --address http://127.0.0.1:8265 --runtime-env runtime_env.yaml -- \
#       python -m dockshift study study.toml --out /mnt/results/example
working_dir: .
excludes: [runs/]
pip:
  - ${RAY_RUNTIME_ENV_CREATE_WORKING_DIR}/dockshift-0.1.0-py3-none-any.whl
