"""A controller in a process of its own drives a simulated ice bank, and is killed and restarted on the way.

    python examples/live_plant.py

The controller reads a line of JSON with the time and the readings, and answers with its schedule. A real
plant would send the same from its PLC or building management system. All figures are assumed.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import thermoflow as tf

sys.path.insert(0, str(Path(__file__).parent))
from ice_bank import build

START, PERIOD = pd.Timestamp("2025-07-01 06:00", tz="Europe/Berlin"), pd.Timedelta("15 min")
DATES = pd.date_range(START.normalize(), periods=96, freq="h")
FORECAST = pd.Series(np.where((DATES.hour >= 8) & (DATES.hour < 17), 14e3, 4e3), DATES)
TARIFF = tf.Tariff([tf.Rate("21 ct/kWh", hours="8-20"), tf.Rate("12 ct/kWh")], demand="12.5 EUR/kW")


def control(memory):
    model = tf.metered(build())
    for line in sys.stdin:
        asked, began = json.loads(line), time.process_time()
        advice = tf.advise(
            model,
            asked["time"],
            asked["measured"],
            meter_kwh=asked["meter_kwh"],
            tariff=TARIFF,
            inputs={"demand": FORECAST},
            memory=memory,
        )
        schedule = {when.isoformat(): row.to_dict() for when, row in advice.schedule.iterrows()}
        print(json.dumps({"schedule": schedule, "seconds": time.process_time() - began}), flush=True)


def main(hours=6, restart=True):
    """Gives a row for each call. The plant's load is a tenth above the forecast."""
    model, state, kwh, rows = tf.metered(build()), None, 0.0, []
    calls = pd.date_range(START, periods=4 * hours, freq=PERIOD)
    measured = {"tank.charge_ratio": 0.5}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, str(Path(folder, "memory.json"))]
        for part in [calls[: 2 * hours], calls[2 * hours :]] if restart else [calls]:
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
                for now in part:
                    asked = {"time": now.isoformat(), "measured": measured, "meter_kwh": kwh}
                    print(json.dumps(asked), file=child.stdin, flush=True)
                    answer = json.loads(child.stdout.readline())
                    schedule = pd.DataFrame.from_dict(answer["schedule"], "index")
                    schedule.index = (pd.to_datetime(schedule.index) - now).total_seconds()
                    inputs = {"demand": 1.1 * FORECAST, **dict(schedule.items())}
                    done = tf.drive(model, PERIOD.total_seconds(), inputs=inputs, start=now, initial=state)
                    state, kwh = done.run, kwh + done.kpis["energy_kwh"]
                    measured = {"tank.charge_ratio": float(state["tank.charge_ratio"][-1])}
                    measured["demand"] = inputs["demand"].asof(now + PERIOD)
                    rows.append({"kw": done.kpis["mean_power_kw"], **measured, "seconds": answer["seconds"]})
                child.kill()
        remembered = json.loads(Path(command[-1]).read_text())["usage"]
    table = pd.DataFrame(rows, calls)
    table.attrs["peak_kw"] = remembered["2025-07"]["peak"]
    return table


if __name__ == "__main__":
    if sys.argv[1:]:
        control(sys.argv[1])
    else:
        table = main()
        print(
            table.round(3), f"The controller remembers a peak of {table.attrs['peak_kw']:.3f} kW.", sep="\n"
        )
