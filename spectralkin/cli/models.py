from spectralkin.cli.common import AsJson, print_json, print_table


def command(as_json: AsJson = False) -> None:
    """List the shipped kernels."""
    from spectralkin.jobs.inspection import describe_model
    from spectralkin.kernels.catalogue import shipped_models

    models = [describe_model(name) for name in shipped_models()]
    if as_json:
        print_json(models)
        return
    rows = [("name", "Γ", "score", "description")]
    for model in models:
        couplings = model.get("coupling_range") or [model["coupling"]]
        scores = list(model["scores"].values())
        coupling = " to ".join(f"{each:.3g}" for each in couplings)
        rows.append(
            (model["name"], coupling, f"{sum(scores) / len(scores):.3f}", model["description"])
        )
    print_table(rows)
    print("\nThe score is the mean error against MD on states left out of training; 0 is perfect.")
