"""What gas control did to each order. The orders themselves are facts."""

from datetime import date, datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class OrderAction(SQLModel, table=True):
    __tablename__ = "order_actions"

    id: int = serial()
    order: str = Field(index=True)
    action: str  # declared, tightened, eased, extended or ended
    follows: str | None = Field(default=None, index=True)  # the order that it takes over from
    at: datetime = moment()
    by: str
    reason: str | None = None
    effective_at: datetime = moment()
    call_at: datetime | None = moment(default=None, index=True)  # emptied when the list goes out
    part_of: str | None = Field(default=None, index=True)  # an order that has several rows
    told_with: int | None = big(default=None)  # the action whose notices tell of this one too
    zone: str | None = None  # through which its meter or group was chosen
    human_needs: bool | None = None  # whether it cuts priority 1


class PlanStep(SQLModel, table=True):
    """A curtailment plan's target from some moment on. Its limits are rows of `orders`."""

    __tablename__ = "plan_steps"

    id: int = serial()
    order: str = Field(index=True)
    gas_day: date
    target: int = big()
    restored: int | None = None  # the priority that this step restored
    at: datetime = moment()
    by: str
    effective_at: datetime = moment()


class PlannedLoad(SQLModel, table=True):
    """A load as it stood when a plan was declared, since relief is measured against it."""

    __tablename__ = "planned_loads"

    order: str = Field(primary_key=True)
    meter: str = Field(primary_key=True)
    priority: int = Field(primary_key=True)
    tariff: str
    therms: int = big()
    protected: int = big()
    adjusted_limit: int | None = big(default=None)  # the meter's, by hand
