use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueHint};
use holofn::density::{Distribution, Question};
use holofn::hdc::Records;
use holofn::learn::{Kind, Model};
use holofn::series::Series;
use holofn::{Document, Options, Scale, Space, Stored, Unit, Variable};
use serde_json::{Value, json};

use crate::coordinates;
use crate::output::{Csv, note_doubt, print_json};
use crate::source::load;

#[derive(Args)]
pub struct Info {
    /// Any .hfn file
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Print JSON instead of CSV
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(&self) -> Result<()> {
        let document = load(&self.file)?;
        let details = match &document {
            Document::Function(f) => joined(
                space(f.encoding(), None)?,
                json!({"offset": f.offset(), "noise": f.noise()}),
            ),
            Document::BipolarFunction(f) => {
                joined(space(f.encoding(), None)?, json!({"planes": f.planes()}))
            }
            Document::Density(d) => joined(
                space(d.encoding(), d.distribution().ok().as_ref())?,
                match (d.outside(), d.missing()) {
                    (0, 0) => json!({"rows": d.count()}),
                    (outside, missing) => {
                        json!({"rows": d.count(), "outside": outside, "missing": missing})
                    }
                },
            ),
            Document::Sketch(sketch) => {
                let counts = sketch.outside().into_iter().zip(sketch.missing());
                let column = |((name, kind), (outside, missing)): ((&str, Kind), (u64, u64))| {
                    let kind = kind.name();
                    json!({"name": name, "kind": kind, "outside": outside, "missing": missing})
                };
                let columns: Vec<Value> = sketch.columns().zip(counts).map(column).collect();
                json!({
                    "dim": sketch.dim(),
                    "seed": sketch.seed(),
                    "rows": sketch.count(),
                    "columns": columns,
                })
            }
            Document::Model(fitted) => model(fitted),
            Document::Learner(learner) => {
                joined(model(&learner.to_model()?), json!({"rows": learner.count()}))
            }
            Document::BitMatrix(matrix) => json!({"dim": matrix.dim(), "rows": matrix.len()}),
            Document::Space(encoding) => space(encoding, None)?,
            Document::System(system) => {
                let names: Vec<&str> = system.iter().map(|(name, _)| name).collect();
                joined(space(system.encoding(), None)?, json!({"functions": names}))
            }
            Document::Records(encoder) => records(encoder),
            Document::Windows(windows) => joined(
                records(windows.records()),
                json!({"length": windows.length(), "step": windows.step()}),
            ),
            Document::Projection(projection) => joined(
                dim_and_seed(projection.options()),
                json!({"features": projection.features()}),
            ),
            Document::NGrams(ngrams) => {
                joined(dim_and_seed(ngrams.options()), json!({"n": ngrams.n()}))
            }
            Document::Graphs(graphs) => {
                joined(dim_and_seed(graphs.options()), json!({"directed": graphs.is_directed()}))
            }
            Document::Centroids(centroids) => {
                let classes: Vec<String> =
                    centroids.classes().iter().map(ToString::to_string).collect();
                json!({"dim": centroids.dim(), "binary": centroids.is_binary(), "classes": classes})
            }
            Document::SparseMemory(memory) => joined(
                dim_and_seed(memory.options()),
                json!({"locations": memory.locations(), "active": memory.active()}),
            ),
            Document::Memory(memory) => joined(
                json!({"dim": memory.dim(), "rows": memory.len()}),
                memory.encoder().map_or(
                    json!({}),
                    |encoder| json!({"ngrams": encoder.n(), "seed": encoder.options().seed()}),
                ),
            ),
            Document::Index(index) => json!({
                "dim": index.dim(),
                "rows": index.len(),
                "bits": index.bits(),
                "metric": index.metric().to_string(),
            }),
            Document::Series(encoder) => series(encoder),
            Document::SeriesModel(fitted) => joined(
                series(fitted.encoder()),
                json!({"task": fitted.task().to_string(), "classes": fitted.classes()}),
            ),
            _ => json!({}),
        };
        let all =
            joined(json!({"kind": document.kind(), "bytes": document.to_bytes().len()}), details);
        if self.json {
            return print_json(&all);
        }
        let mut csv = Csv::new(["field", "value"])?;
        write_fields(&mut csv, "", &all)?;
        csv.finish()
    }
}

fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

fn dim_and_seed(options: Options) -> Value {
    json!({"dim": options.dim(), "seed": options.seed()})
}

fn series(encoder: &Series) -> Value {
    joined(dim_and_seed(encoder.options()), json!({"channels": encoder.channels()}))
}

fn records(records: &Records) -> Value {
    joined(
        dim_and_seed(records.options()),
        json!({"features": records.ranges().len(), "levels": records.levels().len()}),
    )
}

fn space(space: &Space, distribution: Option<&Distribution>) -> Result<Value> {
    let mut variables = Vec::new();
    for (index, variable) in space.variables().iter().enumerate() {
        let mut fields = self::variable(variable);
        if let Some(distribution) = distribution.filter(|_| variable.labels().is_none()) {
            let mean = place(variable, distribution.mean(index)?);
            let median = place(variable, distribution.median(index)?);
            for question in [
                Question::Mean(index),
                Question::Quantile(index, 0.5),
                Question::CentralMoment(index, 2),
            ] {
                note_doubt(distribution, question);
            }
            let deviation = distribution.variance(index).ok().map(f64::sqrt);
            fields = joined(
                fields,
                json!({"mean": mean, "median": median, "standard_deviation": deviation}),
            );
        }
        if let Some(pieces) = space.graded_pieces(index) {
            fields = joined(fields, json!({"pieces": pieces}));
        }
        variables.push(fields);
    }
    let options = space.options();
    Ok(
        json!({"dim": options.dim(), "seed": options.seed(), "sampling": options.sampling().to_string(), "variables": variables}),
    )
}

fn place(variable: &Variable, x: f64) -> Value {
    if variable.unit() == Unit::Date { coordinates::show(variable, x).into() } else { x.into() }
}

fn variable(variable: &Variable) -> Value {
    if let Some(labels) = variable.labels() {
        return json!({"name": variable.name(), "labels": labels});
    }
    let fields = json!({
        "name": variable.name(),
        "domain": [place(variable, *variable.domain().start()), place(variable, *variable.domain().end())],
        "length_scale": variable.length_scale(),
        "cells": variable.cells(),
        "shape": variable.shape().to_string(),
        "periodic": variable.is_periodic(),
        "breaks": variable.breaks().iter().map(|&x| place(variable, x)).collect::<Vec<_>>(),
    });
    match variable.scale() {
        Scale::Linear => fields,
        scale => joined(fields, json!({"scale": scale.to_string()})),
    }
}

fn model(model: &Model) -> Value {
    json!({
        "dim": model.dim(),
        "task": model.task().to_string(),
        "target": model.target(),
        "classes": model.classes(),
        "interaction_order": model.interaction_order(),
        "length_scale": model.length_scale(),
        "ridge": model.ridge(),
        "planes": model.planes(),
        "columns": model.columns().map(|(name, kind)| json!({"name": name, "kind": kind.name()})).collect::<Vec<_>>(),
    })
}

/// One row per leaf, named by its path.
fn write_fields(csv: &mut Csv, path: &str, value: &Value) -> Result<()> {
    let below = |key: &dyn std::fmt::Display| {
        if path.is_empty() { key.to_string() } else { format!("{path}.{key}") }
    };
    match value {
        Value::Null => Ok(()),
        Value::Object(fields) => {
            fields.iter().try_for_each(|(key, value)| write_fields(csv, &below(key), value))
        }
        Value::Array(items) => items
            .iter()
            .zip(1..)
            .try_for_each(|(item, number)| write_fields(csv, &below(&number), item)),
        leaf => {
            csv.text(path)?;
            csv.text(&leaf.as_str().map_or_else(|| leaf.to_string(), str::to_owned))?;
            csv.end_row()
        }
    }
}
