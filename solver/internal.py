"""What the dashboard and the command line use of the library, beyond its public names.

No release promises to keep these. Each is imported when it is first used.
"""
# ruff: noqa: F401

import ast
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solver.appraisal.cautions import WEIGHTY
    from solver.appraisal.collapse import collapse_notices
    from solver.appraisal.describing import charge_words, paid_for, place_of, who_pays
    from solver.appraisal.findings import same_city
    from solver.appraisal.hours import added, hours_of, require_same_periods, weights
    from solver.appraisal.indicators import (
        INDICATORS,
        Indicator,
        by_zone,
        indicators,
        vehicles,
        zones_over,
    )
    from solver.appraisal.parties import real_profit
    from solver.appraisal.ranges import percentiles, ranges, span_of
    from solver.appraisal.rounding import differs, unequal
    from solver.appraisal.sensitivity import RANGES, usual_parameters
    from solver.appraisal.sentences import TAXIS, TRAFFIC, WHO_PAYS, Sentence
    from solver.appraisal.varying.cases import OF_TODAY
    from solver.appraisal.varying.trial import usual_question
    from solver.appraisal.varying.uncertainty import SWING, UNCERTAIN
    from solver.arrays import Flags, Floats, Ints
    from solver.calibration.driving import (
        CAR_LOSS_PER_MIN,
        USUAL_CAR_LOSS,
        car_loss_per_min,
        with_car_loss,
    )
    from solver.calibration.response import fare_elasticity, firm_switch_share, respond, switching
    from solver.calibration.today import (
        DAMPING,
        FARE_ELASTICITY,
        FIRM_SWITCH_SHARE,
        has_observations,
        is_calibrated,
    )
    from solver.calibration.traffic.validation import (
        GOOD_GEH,
        GOOD_TOTAL,
        count_errors,
        geh,
        screenlines,
    )
    from solver.city.fit.network import streets_in
    from solver.city.preview import preview_counts, preview_records
    from solver.city.recipe.keys import KEYS, LISTS
    from solver.city.recipe.paths import Folder
    from solver.city.recipe.reading import read_recipe
    from solver.city.records.column_mapping import COLUMN_CHOICES, COLUMN_OPTIONS, ROLES, UNIT_KINDS
    from solver.files.gathering import read_bytes
    from solver.files.saving import replace_file, require_writable
    from solver.formats.disk import require_target
    from solver.formats.exporting import ENDINGS, FOLDERS, TITLES, export_files
    from solver.formats.importing import Import, read_files, trip_account
    from solver.formats.json_file import read_json, write_json
    from solver.formats.results import RESULT_ENDINGS, result_file
    from solver.formats.tables.columns import Columns
    from solver.formats.tables.headers import UNITS, known_names
    from solver.formats.tables.questions import OPTIONS, Choices, Question
    from solver.formats.tables.spreadsheets import zip_bytes
    from solver.formats.tables.units import Reading
    from solver.geo.areas import area_counts, shape_from_files, shape_from_wkt, with_areas_of
    from solver.geo.excepted import road_links
    from solver.geo.outlines import preview_outlines
    from solver.geo.shapes import require_overlap
    from solver.geo.street_names import resembling, spellings
    from solver.market.warm_up import is_warm, warm_up
    from solver.policy.applying import with_roads
    from solver.policy.between import (
        Edit,
        carried,
        definition,
        edits_beyond,
        edits_of_rows,
        is_lever,
        levers_between,
        own_areas,
        policy_between,
    )
    from solver.policy.design import Instrument, idle_among, instruments, unlike_in
    from solver.policy.document import policy_in
    from solver.policy.marginal import TRIAL_TOLLS, best_links, link_slopes
    from solver.policy.naming import charge_name, is_descriptive, policy_title
    from solver.policy.templates import TEMPLATES, price_level
    from solver.progress import Listener, ignore
    from solver.remembering import remembered
    from solver.scenario.cells import LONGEST_TEXT, is_blank, is_plain_shape, read_number
    from solver.scenario.checks.reach import travelled
    from solver.scenario.currency import sign
    from solver.scenario.instruments import with_instruments
    from solver.scenario.positions import KM_PER_DEGREE, in_degrees, positions
    from solver.scenario.problems import LAYOUT, WARNING, listed, quoted, refusal, require_choice
    from solver.scenario.remedies import Remedy
    from solver.scenario.scenario import REMARKS
    from solver.scenario.schema import Field
    from solver.scenario.shapes import parsed
    from solver.scenario.tables import read_table, rows_of
    from solver.scenario.tags import tagged
    from solver.strategy.optimize import require_answerable
    from solver.strategy.players import REGIMES
else:
    # lazy_loader would add these names to the package's public ones.
    _HOMES = {
        alias.name: node.module
        for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return pkgutil.resolve_name(f"{_HOMES[name]}:{name}")
