"""``--help`` with the flags grouped by purpose."""

from typing import Any

from typer.core import TyperCommand

# Flags are listed by the names of their parameters. One that is not listed comes last.
_GROUPS = {
    "What most people need": "to band path J_p cell_size resolution match_grid plot verbose force",
    "Reading a file": "unit columns k_path known_index sweep sheet skip_rows convention mask_gain",
    "A film's R and T": "substrate blank transparent thickness",
    "Several sources, and saved models": "join optic_axis refit omega_unit allow_gain",
    "What is written": "medium_only name length_unit table_unit rows header loss_tangent "
    "conductivity sign",
    "Size and accuracy": "tol max_J_p weighting loss_floor loss_weight norm",
    "Limits on the model": "lossless eps_inf passive max_pole_ratio",
    "A longer search": "n_restarts random_state",
    "The paper's procedure": "method J relative_degree",
}


class GroupedHelp(TyperCommand):
    """A command that lists its flags in `_GROUPS`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        records = {each.name: each.get_help_record(ctx) for each in parameters}
        arguments = [each.name for each in parameters if each.param_type_name == "argument"]
        sections = {"Arguments": arguments} | {k: names.split() for k, names in _GROUPS.items()}
        for title, names in [*sections.items(), ("Other", list(records))]:
            found = [records.pop(name) for name in names if records.get(name)]
            if found:
                with formatter.section(title):
                    formatter.write_dl(found)
