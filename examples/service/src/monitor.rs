//! What the service records of itself: how long its predictions take, and what it is asked.
//!
//! - `GET /latency` gives quantiles of the recent predictions' times, in seconds.
//! - `GET /drift` compares the recent rows with those that the model was trained on.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};
use holofn::density::Rolling;
use holofn::sketch::{Criteria, Sketch};
use holofn::{Options, Scale, Space, Variable};
use serde_json::{Map, Value, json};

use crate::refusal::{Refusal, blocking, refuse};
use crate::row::cells;

/// How many periods count as recent.
const PERIODS: usize = 5;
/// A share that moved by less is no reason to wake anyone.
const LEAST_EFFECT: f64 = 0.01;

/// The recent past of a service.
pub struct Monitor {
    latency: Rolling,
    reference: Sketch,
    /// One sketch for each recent period, the current one last.
    rows: Mutex<Vec<Sketch>>,
}

impl Monitor {
    /// `reference` is the sketch of the training rows, without their target.
    pub fn new(reference: Sketch) -> holofn::Result<Self> {
        let seconds = Variable::interval("seconds", 1e-8..=100.0).with_scale(Scale::Log);
        let space = Space::new([seconds.with_length_scale(0.025)], Options::default())?;
        let rows = Mutex::new(vec![reference.empty()]);
        Ok(Self { latency: Rolling::new(&space, PERIODS)?, reference, rows })
    }

    /// Ends a period. Call it every minute or so.
    pub fn advance(&self) {
        self.latency.advance();
        let mut rows = self.rows.lock().unwrap_or_else(PoisonError::into_inner);
        rows.push(self.reference.empty());
        if rows.len() > PERIODS {
            rows.remove(0);
        }
    }

    /// A row that a later model takes may not suit the sketch, and must not fail its request for that.
    pub(crate) fn record(&self, row: &Map<String, Value>, elapsed: Duration) {
        let timed = self.latency.record(&[elapsed.as_secs_f64()]);
        let counted = cells(self.reference.columns(), row).and_then(|cells| {
            let mut rows = self.rows.lock().unwrap_or_else(PoisonError::into_inner);
            rows.last_mut().map_or(Ok(()), |current| current.record(&cells))
        });
        if let Err(error) = timed.and(counted) {
            eprintln!("not recorded: {error}");
        }
    }

    fn latency(&self) -> holofn::Result<Value> {
        let recent = self.latency.density()?;
        let found = recent.distribution()?.quantiles(0, &[0.5, 0.99, 0.999])?;
        Ok(json!({"count": recent.count(), "outside": recent.outside(),
            "p50": found[0], "p99": found[1], "p999": found[2]}))
    }

    fn drift(&self) -> holofn::Result<Value> {
        let periods = self.rows.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let mut recent = self.reference.empty();
        periods.iter().try_for_each(|period| recent.merge(period))?;
        let change =
            self.reference.compare(&recent, Criteria::default().with_least_effect(LEAST_EFFECT))?;
        let findings: Vec<String> = change.findings.iter().map(ToString::to_string).collect();
        Ok(
            json!({"rows": recent.count(), "p_value": change.p_value, "effect": change.effect, "findings": findings}),
        )
    }
}

pub(crate) fn router(monitor: Arc<Monitor>) -> Router {
    Router::new()
        .route("/latency", get(|state| report(state, Monitor::latency)))
        .route("/drift", get(|state| report(state, Monitor::drift)))
        .with_state(monitor)
}

async fn report(
    State(monitor): State<Arc<Monitor>>,
    make: fn(&Monitor) -> holofn::Result<Value>,
) -> Result<Json<Value>, Refusal> {
    blocking(move || make(&monitor).map_err(refuse)).await.map(Json)
}
