//! Studies as JSON.

use super::options::Norm;
use super::study::{Entry, Study};
use serde_json::{Map, Value, json};

pub fn report(studies: &[Study]) -> Value {
    match studies {
        [only] => study(only),
        _ => json!({ "studies": studies.iter().map(study).collect::<Vec<_>>() }),
    }
}

fn study(study: &Study) -> Value {
    let orders = study.quantities.iter().map(|quantity| {
        let rows = || quantity.first_order()..study.entries.len();
        let by_norm = Norm::ALL
            .map(|norm| (norm.name().to_owned(), rows().map(|row| study.order(row, quantity, norm)).collect()));
        (quantity.name.clone(), Value::Object(by_norm.into_iter().collect()))
    });
    let sweep = study.column.params.iter().map(|[name, value]| (name.clone(), json!(value)));
    json!({
        "label": study.label(),
        "sweep": sweep.collect::<Map<_, _>>(),
        "runs": study.entries.iter().map(run).collect::<Vec<_>>(),
        "orders": orders.collect::<Map<_, _>>(),
    })
}

fn run(entry: &Entry) -> Value {
    let mut run = match &entry.outcome {
        Ok(report) => json!(report),
        Err(reason) => json!({ "dt": entry.dt, "cells": entry.cells, "method": entry.method, "reason": reason }),
    };
    run["unstable"] = entry.outcome.is_err().into();
    run["exceeds_limit"] = entry.exceeds_limit.into();
    if !entry.differences.is_empty() {
        run["differences"] = json!(entry.differences);
    }
    run
}
