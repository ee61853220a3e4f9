#!/bin/sh
# Install the lowest versions that pyproject.toml allows, and run a case, a tiny training and --help.
set -eu
place="$PWD/output/lowest"
"${PYTHON:-python3}" -m venv "$place"
"$place/bin/python" - > "$place/floors.txt" <<'END'
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = [each for name, each in project["optional-dependencies"].items() if name != "dev"]
print(*(each.replace(">=", "==") for each in sum(extras, project["dependencies"])), sep="\n")
END
"$place/bin/pip" install --quiet --requirement "$place/floors.txt" .
cd "$place"
export PATH="$place/bin:$PATH"

spectralkin --help
cat > case.yaml <<'END'
plasma: {density: 1e24 cm^-3, temperature: 20 eV}
initial: chi-squared
grid: {points: 20}
times: [0, 0.2 fs]
END
spectralkin run case.yaml --overwrite
spectralkin plot case.h5 --overwrite
cat > md.yaml <<'END'
plasma: {coupling: 2}
ions: 2000
replicas: 1
equilibration_steps: 50
duration: 2
frame_interval: 0.5
runs: [double-well]
END
spectralkin md md.yaml
for form in cm2 cm2-plasma; do
  echo "{trajectories: trajectories/double-well, form: $form, iterations: 20, corrections: 0}" > train.yaml
  spectralkin train train.yaml --overwrite
done
