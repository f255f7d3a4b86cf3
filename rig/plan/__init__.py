"""Plans: what to do to a specimen, checked before anything moves."""

from rig.plan.dry_run import DryRun, dry_run
from rig.plan.loading import load_plans
from rig.plan.model import Plan

__all__ = ["DryRun", "Plan", "dry_run", "load_plans"]
