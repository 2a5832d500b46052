"""The planner's parts, put together."""

import numpy as np

from nextleg.forecast.filter import Belief
from nextleg.forecast.predictor import forecast, predict
from nextleg.routing.planner import Planner
from nextleg_services.planner import accuracy
from nextleg_services.planner.ordering import Ordering
from nextleg_services.planner.routing import Routing
from nextleg_services.planner.sharing import Sharing
from nextleg_services.planner.trips import Trips
from nextleg_services.runtime.context import Context, Service


def build(context: Context) -> Service:
    planner = Planner(context.network, context.model, context.planner_settings)
    getattr(planner, "warm_up", lambda: None)()
    predict(forecast(context.model, Belief.prior(context.model), 0), np.array([0]), np.array([0.0]))
    accuracy.start_at_zero()
    trips = Trips(context.network, context.places)
    sharing = Sharing(planner, trips, context.settings.sharing_time_limit_s)
    return Service(
        "planner",
        [
            Ordering(context.places, sharing, context.forecasts),
            Routing(planner, trips, context.forecasts),
        ],
    )
