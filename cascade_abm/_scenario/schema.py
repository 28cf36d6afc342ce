"""The keys of a scenario file.

The docstrings of the sections and their keys, here and in `link_keys.py` and `section_keys.py`, are
the text of `docs/reference/keys.md`. So they are Markdown for users, with links relative to that
page. After a change, run `python docs/write_references.py`.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    PlainValidator,
)

from .. import _limits
from .._economy.totals.estimate import RANDOM
from .._text import COMPANY, Noun, listing
from .link_keys import TABLE_KEYS as TABLE_KEYS
from .link_keys import VALUATION_KEYS as VALUATION_KEYS
from .link_keys import LinkKeys as LinkKeys
from .link_keys import LoanKeys as LoanKeys
from .link_keys import NetworkKeys as NetworkKeys
from .section_keys import FileKeys as FileKeys
from .section_keys import SectionKeys as SectionKeys
from .value_types import (
    ColumnName,
    ColumnNames,
    Count,
    Fraction,
    NameOrNames,
    NonNegative,
    Positive,
    Tick,
    Units,
    Values,
    checked_amounts,
    checked_impacts,
    checked_noun,
)

FORMAT = 1
RANDOM_ESTIMATES = RANDOM


_FIXED_THRESHOLD_KEYS = ("threshold", "threshold_ratio", "equity_threshold")
THRESHOLD_KEYS = (*_FIXED_THRESHOLD_KEYS, "capital_ratio")
COST_KEYS = ("failure_cost", "failure_cost_ratio")
LIABILITY_KEYS = ("liabilities", "outside_liabilities")
_WORTH_KEYS = ("assets", "equity", "market_value")


class CompanyKeys(FileKeys):
    """This section has the balance sheets, and says when and at what cost a company fails.

    Each company owns one asset, named after it. Its value is given as `assets`, or is derived from
    `equity` or `market_value`: it is then `Dp = (I − C)V`, plus the company's liabilities, less
    what it has lent.

    Give one of the four thresholds and one of the two failure costs. With liabilities or loans they
    may be left out. They are then 0, so that failure is insolvency.
    """

    rivals = (
        _WORTH_KEYS,
        ("assets", "market_value", "total_assets"),
        (*LIABILITY_KEYS, "derive_liabilities"),
        ("total_assets", "derive_liabilities"),
        THRESHOLD_KEYS,
        (*_FIXED_THRESHOLD_KEYS, "risk_weighted_assets"),
        COST_KEYS,
    )
    file: str | None = None
    """A table with a row for each company, which is matched to the network by name. Other keys say
    [how to read it](#beside-any-file).
    """
    name: ColumnName = None
    """The column of names, if it is not recognised."""
    group: ColumnName = None
    """A column of text, such as a sector. Results are then also given by group."""
    assets: Values = None
    """The value of a company's own asset. With liabilities, it is before debts."""
    equity: Values = None
    """What the whole company is worth."""
    market_value: Values = None
    """The part of its equity that is held outside the network."""
    total_assets: Values = None
    """Its assets [as published](../guides/balance-sheets.md#balance-sheets-as-published), with its
    holdings and loans. Any two of this, liabilities and `equity` give the third.
    """
    liabilities: Values = None
    """All that a company owes, inside the network and out."""
    outside_liabilities: Values = None
    """Its liabilities without what it owes inside the network."""
    derive_liabilities: Annotated[bool | None, AfterValidator(lambda on: on or None)] = None
    """If true, a company owes its shared assets, cash, loans and holdings, less its equity. It
    needs `equity` and `[assets]`.
    """
    cash: Values = None
    """The part of its assets that no price moves. Its own asset is the rest."""
    recovery: Values = None
    """With liabilities or loans, the most that it pays on its debts when it is [forced to
    fail](../guides/balance-sheets.md#a-forced-failure), and what it pays under `furfine`. By
    default it is 0.
    """
    threshold: Values = None
    """The market value below which it fails."""
    threshold_ratio: Values = None
    """The threshold as a fraction of the baseline."""
    equity_threshold: Values = None
    """The equity below which it fails."""
    capital_ratio: Values = None
    """The threshold [as a fraction of its total assets](../guides/banks.md)."""
    risk_weighted_assets: Values = None
    """What `capital_ratio` is a fraction of, in place of total assets."""
    failure_cost: Values = None
    """The cost of its failure, as an amount."""
    failure_cost_ratio: Values = None
    """The cost of its failure, as a fraction of its threshold."""
    failure_cost_basis: Literal["market", "equity"] = "market"
    """Which threshold `failure_cost_ratio` is a fraction of. Wholly owned companies need
    `"equity"`.
    """
    initial_value: Values = None
    """Its market value at tick 0. By default it is the baseline."""

    def check(self) -> None:
        keys = self.given("where", "fill_down", "codes", "bands", "suffixes", "transpose")
        if keys and self.file is None:
            raise ValueError(f"{keys[0]} is for a table; give file too")
        for key, value in self.values().items() if self.header is False else ():
            if type(value) is int and 2 <= value <= 20:
                raise ValueError(f'write {key} = "{value}" for a column, or {value}.0 for a number')
        if self.total_assets is not None:
            self.require("equity", *LIABILITY_KEYS, because="with total_assets, ")
        if self.derive_liabilities:
            self.require("equity", because="with derive_liabilities, ")
        if self.risk_weighted_assets is not None:
            self.require("capital_ratio", because="with risk_weighted_assets, ")

    def values(self) -> dict[str, Any]:
        """The keys that are given and have a value for each company, with those values."""
        keys = (*_WORTH_KEYS, *THRESHOLD_KEYS, *COST_KEYS, *LIABILITY_KEYS)
        others = ("total_assets", "cash", "recovery", "risk_weighted_assets", "initial_value")
        return {key: getattr(self, key) for key in self.given(*keys, *others)}

    @property
    def has_liabilities(self) -> bool:
        """Whether they are given, or follow from assets."""
        return bool(self.given(*LIABILITY_KEYS, "total_assets", "derive_liabilities"))


class AssetKeys(FileKeys):
    """This section has the assets that several companies hold, and their prices. With
    `companies.assets`, each company has its own asset as well. With `companies.equity`, its own
    asset is whatever the rest leaves unexplained.
    """

    rivals = (("columns", "asset"), ("columns", "value", "amount"))
    file: str
    """A list with a row for each company and asset, or a table with a column for each asset. Other
    keys say [how to read it](#beside-any-file).
    """
    company: ColumnName = None
    """The column of companies, if it is not recognised."""
    columns: ColumnNames = None
    """The columns that are assets, in a table with a row for each company. That may be the
    companies' own file.
    """
    asset: ColumnName = None
    """The column of assets in a list, if it is not recognised."""
    value: ColumnName = None
    """The column of holdings in a list, if it is not recognised."""
    amount: Positive | None = None
    """The size of every holding in the list. It needs `values = "amounts"`."""
    values: Units | None = None
    """What the table's numbers are. By default they are shares of the asset."""
    prices: dict[str, float] | float | str | None = None
    """One price for all, a price for each as in `{ Oil = 120, Gas = 10 }`, or the name of a column.
    With amounts it may be left out: a price is then their sum.
    """
    prices_file: str | None = None
    """A table with a row for each asset. `prices` names its column, which is `price` by default."""
    prices_sheet: str | None = None
    """The sheet of `prices_file` that holds the table."""

    def check(self) -> None:
        if self.amount is not None and self.values != "amounts":
            raise ValueError('amount goes with values = "amounts"')
        if self.prices_file is not None and not isinstance(self.prices, str | None):
            raise ValueError("with prices_file, prices is the name of a column in it")
        if self.columns is not None and self.prices_file is None and isinstance(self.prices, str):
            raise ValueError("with columns, give prices as a table by asset, or give prices_file")


class RepairKeys(SectionKeys):
    """Each key says what to do about one kind of problem in the tables, which is otherwise refused.
    [Problems and repairs](formats.md#problems-and-repairs) says what each choice does.
    """

    missing_value: Literal["drop", "zero"] | None = None
    """A number or a name is missing."""
    negative_equity: Literal["zero", "drop", "keep"] | None = None
    """Equity or market value is below 0."""
    unbalanced_sheet: Literal["equity", "liabilities", "drop"] | None = None
    """Total assets are not liabilities plus equity."""
    equity_above_assets: Literal["drop", "raise"] | None = None
    """Equity is above total assets."""
    parts_above_assets: Literal["keep"] | None = None
    """A company's loans and shared assets pass its total assets."""
    repeated_company: Literal["first", "last", "sum"] | None = None
    """A company has two rows, or a matrix has a label twice."""
    unknown_name: Literal["drop", "add", "nearest"] | None = None
    """A holding is of, or in, a company that is not listed."""
    small_percentages: Literal["fractions", "keep"] | None = None
    """The percentages are all 1 or less."""
    negative_share: Literal["drop"] | None = None
    """A holding is negative."""
    self_holding: Literal["drop"] | None = None
    """A company holds itself."""
    repeated_pair: Literal["sum", "first", "last", "largest"] | None = None
    """A holding has two rows."""
    held_above_100: Literal["scale", "drop"] | None = None
    """The holdings in a company add up to over 100%."""
    loans_above_liabilities: Literal["raise", "scale", "drop"] | None = None
    """A company has borrowed more than all it owes."""
    closed_circle: Literal["scale", "drop"] | None = None
    """Some companies are held wholly by each other."""
    loans_above_totals: Literal["raise"] | None = None
    """A company's known loans exceed its total."""
    unbalanced_totals: Literal["scale"] | None = None
    """All that is lent differs from all that is borrowed."""
    impossible_totals: Literal["lower"] | None = None
    """A company would have to lend to itself, or add to a known loan."""


class RegulatorKeys(SectionKeys):
    """This section sets the regulator's policy, which [the model](../methods/model.md#policies)
    explains. A policy ignores the keys that it has no use for, so one file serves them all.
    """

    rivals = (("rate", "epsilon"),)
    policy: str = "none"
    """The policy is `none`, `feedforward`, `bounded`, `feedback`, `least-cost`, `plan`, or [your
    own](../guides/extending.md).
    """
    start: Tick = 0
    """The first tick at which the regulator acts."""
    budget: NonNegative | None = None
    """The most support that may be outstanding. It may also be written as results print it, as in
    `"€17 bn"`. By default there is no limit.
    """
    margin: Positive | None = None
    """The margin `ξ` that a policy adds to its demand."""
    rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    """For `feedback`, the sum of each row of the closed loop. By default it is 0.5."""
    epsilon: Positive | None = None
    """For `feedback`, the paper's `ε`, which sets that sum in another way."""
    bound: NonNegative | None = None
    """For `bounded`, the constant `X̄`."""
    support: dict[str, NonNegative] | None = None
    """For `plan`, the amount that each company gets, by its name."""
    let_fail: list[str] | None = None
    """For `plan`, the companies that [it gives up](../guides/rescue.md)."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """The arguments for a policy of your own."""


class MarketKeys(SectionKeys):
    """This section says how the regulator's support reaches the companies, and how their sales move
    prices. [The model](../methods/model.md#markets) explains the modes.
    """

    mode: str | None = None
    """The mode is `allocate`, `cash`, `ideal` or your own. By default the policy chooses."""
    solver: Literal["direct", "highs"] | None = None
    """For `allocate`, the method that shares out the assets."""
    price_impact: Annotated[Any, PlainValidator(checked_impacts)] = None
    """How far [companies' sales](../guides/banks.md) move prices. Give one number, or one for each
    asset as in `{ Bonds = 0.2 }`, where an asset that is not named has none.
    """
    saleable: ColumnNames = None
    """The assets that can be sold. By default all can."""
    sale_price: Literal["before", "middle", "after"] | None = None
    """The price that trades get: that before they move it, that after, or the middle of the two."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """The arguments for a market of your own."""


class RecordKeys(SectionKeys):
    """This section says what a run keeps of each company. Totals and the log are always kept."""

    companies: NameOrNames = "auto"
    """Whose values are kept at each tick: `"all"`, `"none"`, a list of names, or `"auto"`. That
    keeps all if there are at most 10,000, and in a long run only every second, fourth, … tick, so
    as to stay within 5 million values.
    """
    every: Count = 1
    """The values are kept every so many ticks."""


class KindKeys(SectionKeys):
    """Each entry gives a kind of behaviour to some companies. With none of `companies`, `column`
    and `fraction`, it is for all that have no kind yet.
    """

    rivals = (("companies", "column", "fraction"),)
    kind: str
    """The name of a [standard kind](api.md#kinds), or of [your own](../guides/extending.md)."""
    companies: NameOrNames = None
    """The members, by name."""
    column: str | None = None
    """A column of the companies' table. The members are those whose cell there is `equals`."""
    equals: NameOrNames = None
    """What a member has in `column`. By default it is the kind's name."""
    fraction: Fraction | None = None
    """The members are this fraction of all companies, drawn by the seed from those with no kind
    yet.
    """
    parameters: dict[str, Any] = Field(default_factory=dict)
    """The kind's parameters. In place of a number, each may have [a value for each
    company](scenarios.md#a-value-for-each-company).
    """

    def check(self) -> None:
        if self.equals is not None:
            self.require("column", because="with equals, ")


class SweepKeys(SectionKeys):
    """This section has the defaults for [a sweep](../guides/sweeps.md)."""

    runs: Count | None = None
    """The number of draws for each combination. `--runs` replaces it."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """The values of each key to vary, as a list or as a range `"FROM:TO:STEP"`. `--vary` replaces
    it.
    """
    large_cascade: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The fraction of all companies that must end failed for a cascade to count as large."""
    tail: Annotated[float, Field(gt=0, le=1)] = 0.05
    """The worst fraction of runs, over which the expected shortfall is taken."""


class EventKeys(SectionKeys):
    """Each entry is something that happens at the start of a tick. It has these keys, and those of
    its kind.
    """

    kind: str
    """One of the kinds below, or [your own](../guides/extending.md)."""
    tick: Tick = 0
    """The tick at which it happens."""
    description: str | None = None
    """A sentence for the log and the report. `--set` removes it if it changes the event."""


class _ChangeKeys(EventKeys):
    rivals = (("factor", "to"),)
    factor: Values = None
    """What they are multiplied by. Either this or `to` is needed."""
    to: Values = None
    """What they are set to."""

    def check(self) -> None:
        self.require("factor", "to")


class PriceKeys(_ChangeKeys):
    """Prices change. The name of a column gives a value for each company's own asset."""

    asset: NameOrNames = None
    """The assets whose prices change. By default they are all but
    [debts](../methods/model.md#values-and-failure).
    """


class ThresholdKeys(_ChangeKeys):
    """Thresholds change. `to` is a market value."""

    company: NameOrNames = None
    """The companies whose thresholds change. By default they are all."""


class PricePathKeys(EventKeys, FileKeys):
    """Prices follow a table, in which a price holds until the next row."""

    file: str
    """A table with a column for each asset. It also has a column `tick`, counted from the event's,
    or a column `date`, which gives each row a tick, earliest first. Other columns are skipped, with
    a note. Other keys say [how to read it](#beside-any-file).
    """
    relative: Literal[True, False, "first"] = False
    """If true, the prices are multiples of the baseline. With `"first"`, the first price stands for
    the baseline.
    """
    dates: Literal["day-first", "month-first"] | None = None
    """How dates are written. It is asked for when their order depends on it."""


class ShockKeys(EventKeys):
    """Prices are multiplied by `exp(drift − σ²/2 + σ·z)`, where each z is standard normal."""

    volatility: Annotated[float, Field(ge=0, le=10)]
    """The standard deviation `σ` of the change in a price's logarithm."""
    correlation: Fraction = 0.0
    """The correlation between the z of any two assets."""
    drift: float = 0.0
    """The logarithm of the mean factor. With 0, prices stay the same on average."""
    asset: NameOrNames = None
    """The assets that are shocked. By default they are all but debts."""
    until: Tick | None = None
    """The shock is drawn anew up to this tick. By default it is drawn once."""
    every: Count = 1
    """With `until`, the number of ticks from one draw to the next."""


class FailureKeys(EventKeys):
    """A company fails whatever its value, and pays its failure cost. With debts, [its shares are
    worthless](../guides/balance-sheets.md#a-forced-failure) too.
    """

    company: NameOrNames
    """The companies that fail."""
    duration: Count | None = None
    """The number of ticks that it lasts. By default it is for good."""


class HoldingKeys(EventKeys):
    """A holding changes, and nothing is paid. The threshold in equity, `V̲`, stays as it is."""

    holder: NameOrNames
    """The company that holds."""
    held: NameOrNames
    """The company that is held."""
    share: Fraction
    """The fraction that is now held."""


class LoanChangeKeys(EventKeys):
    """A loan changes. The difference is paid in cash, so no equity changes. A failed borrower
    repays nothing, and the run warns of that.
    """

    lender: NameOrNames
    """The company that lends."""
    borrower: NameOrNames
    """The company that borrows."""
    amount: NonNegative
    """What the loan now is."""


class CashKeys(EventKeys):
    """A company's own assets rise. This is not counted as support."""

    company: NameOrNames
    """The companies that get the cash."""
    amount: Annotated[Any, PlainValidator(checked_amounts)]
    """What each gets. For several companies it may be a list."""
    duration: Count | None = None
    """The number of ticks that it lasts. By default it is for good."""


class SwitchKeys(EventKeys):
    """The regulator is switched on or off."""

    on: bool
    """Whether the regulator now acts."""


class UsersEventKeys(EventKeys):
    """An event from a plugin. Its own class checks the other keys."""

    model_config = ConfigDict(extra="allow")
    description: Any = None
    """Its class may have a field of this name, of any type."""


EVENTS: dict[str, type[EventKeys]] = {
    "price": PriceKeys,
    "price_path": PricePathKeys,
    "shock": ShockKeys,
    "failure": FailureKeys,
    "holding": HoldingKeys,
    "loan": LoanChangeKeys,
    "threshold": ThresholdKeys,
    "cash": CashKeys,
    "regulator": SwitchKeys,
}


RECOVERY_KEYS = ("companies.recovery", "loans.recovery")
"""Rivals in two sections."""


class Spec(SectionKeys):
    """These keys stand at the top of the file, before any section."""

    format: Literal[1]
    """The version of the file's format."""
    title: str = ""
    """The title that is shown with results."""
    description: str = ""
    """A few sentences that are shown with results."""
    watch: str = ""
    """What to look out for as it runs, which the app shows. A change to the run, as by `--set`,
    removes it.
    """
    source: str = ""
    """Where its figures come from. The app shows it."""
    unit: str = ""
    """What amounts are counted in, such as `"€ m"`. Sentences then say "€4.5 tn", while tables and
    JSON stay in the unit.
    """
    noun: Annotated[Any, PlainValidator(checked_noun)] = None
    """What a company is called on screen, such as `"bank"`, or with an irregular plural `["person",
    "people"]`. By default it is "company".
    """
    placeholder_factor: NonNegative | None = None
    """`init` writes this. Results warn while a price event's `factor` equals it."""
    ticks: Annotated[int, Field(ge=0, le=_limits.TICKS)] = 100
    """The number of steps to run. Events at this tick or later never fire, and are warned of."""
    dt: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The length of a step."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The holdings, the loans, each shock and each random value have their own stream from this
    seed.
    """
    permanent_failure: bool = False
    """Whether a failed company stays failed."""
    limited_liability: bool | None = None
    """Whether a share is never worth less than 0. Loans need it. By default it is true with
    liabilities or loans, and otherwise false.
    """
    network: NetworkKeys = Field(default_factory=NetworkKeys)
    companies: CompanyKeys
    loans: LoanKeys | None = None
    assets: AssetKeys | None = None
    repairs: RepairKeys = Field(default_factory=RepairKeys)
    regulator: RegulatorKeys = Field(default_factory=RegulatorKeys)
    market: MarketKeys = Field(default_factory=MarketKeys)
    record: RecordKeys = Field(default_factory=RecordKeys)
    kinds: list[KindKeys] = Field(default_factory=list)
    # Each is checked against its own kind in `EVENTS`, for clearer messages than a union gives.
    events: list[Any] = Field(default_factory=list)
    sweep: SweepKeys = Field(default_factory=SweepKeys)

    @property
    def company_noun(self) -> Noun:
        return Noun(*self.noun) if isinstance(self.noun, list) else Noun(self.noun or COMPANY)

    @property
    def has_tables(self) -> bool:
        loans = self.loans and not self.generated_loans
        return bool(self.network.file or self.companies.file or loans or self.assets)

    @property
    def generated_loans(self) -> LoanKeys | None:
        """`[loans]`, if it names a generator."""
        return self.loans if self.loans and self.loans.generator else None

    @property
    def stated_sizes(self) -> dict[str, int]:
        """The number of companies, by each key that gives it."""
        sections = {"network.companies": self.network, "loans.companies": self.loans}
        return {key: keys.companies for key, keys in sections.items() if keys and keys.companies}

    @property
    def stated_size(self) -> int | None:
        return next(iter(self.stated_sizes.values()), None)

    def check(self) -> None:
        companies = self.companies
        if self.assets is None and companies.total_assets is None:
            companies.require(*_WORTH_KEYS, because="under [companies], ")
        if self.loans is None and not companies.has_liabilities:
            for keys in (THRESHOLD_KEYS, COST_KEYS):
                companies.require(*keys, because="under [companies], ")
        if companies.derive_liabilities and self.assets is None:
            raise ValueError("companies.derive_liabilities needs [assets]; or give total_assets")
        if companies.recovery is not None and self.loans and self.loans.recovery is not None:
            raise ValueError(f"give only one of {listing(RECOVERY_KEYS)}")
        if self.loans is not None and self.limited_liability is False:
            raise ValueError(
                "with [loans], limited_liability = false would count a loss twice, for the "
                "shareholders and for the lenders; remove it"
            )
        listed = any(isinstance(value, list) for value in self.companies.values().values())
        if not (self.has_tables or self.stated_size or listed):
            size = "loans.companies" if self.loans else "network.file, network.companies"
            raise ValueError(f"give {size} or companies.file")
        if self.generated_loans:
            self._check_generated_loans(self.generated_loans)

    def _check_generated_loans(self, loans: LoanKeys) -> None:
        companies, network = self.companies, self.network
        if len(set(self.stated_sizes.values())) > 1:
            raise ValueError("the keys network.companies and loans.companies differ; give only one")
        if companies.header is False and type(loans.lent) is int and 2 <= loans.lent <= 20:
            raise ValueError(
                f'write loans.lent = "{loans.lent}" for a column, or {loans.lent}.0 for a number'
            )
        if companies.total_assets is None or companies.outside_liabilities is None:
            return
        if companies.equity is not None:
            raise ValueError(
                "with loans.generator, give only two of companies.total_assets, equity and "
                "outside_liabilities: the third follows from what a company borrows"
            )
        if network.values == "amounts" and network.integration is None:
            raise ValueError(
                "holdings in amounts are divided by equity, which here depends on the generated "
                "loans; give companies.equity in place of outside_liabilities"
            )


SECTIONS: dict[str, type[SectionKeys]] = {
    "network": NetworkKeys,
    "companies": CompanyKeys,
    "loans": LoanKeys,
    "assets": AssetKeys,
    "repairs": RepairKeys,
    "regulator": RegulatorKeys,
    "market": MarketKeys,
    "record": RecordKeys,
    "kinds": KindKeys,
    "sweep": SweepKeys,
}
