"""What a command carries out: a run, a sweep, a campaign, a training or a comparison."""
