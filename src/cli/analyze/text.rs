//! The answers of `schemec analyze`, in words.

use super::findings::{Findings, HIGHEST_ORDER, LimitingWave, MethodFindings, StencilFindings, StepFindings, fraction};
use crate::analysis::{AxisLimits, rounded_down, significant};
use crate::cli::summary::Lines;
use crate::symbolic::number;

pub fn report(mut lines: Lines, findings: &Findings) -> String {
    lines.add("method", &findings.method);
    match &findings.of_method {
        Some(method) => {
            orders(&mut lines, method);
            stability(&mut lines, method);
        }
        None => lines.add("steps", "a transform method takes no steps, so it has no order in time and no step limit"),
    }
    if let Some(step) = &findings.step {
        step_limit(&mut lines, step);
    }
    for stencil in findings.stencils.iter().flatten() {
        lines.add(format!("stencil {}", stencil.derivative), accuracy(stencil));
    }
    lines.to_string()
}

fn orders(lines: &mut Lines, method: &MethodFindings) {
    let labels = ["order", "  explicit part", "  implicit part"];
    for (index, label) in labels.into_iter().enumerate() {
        let text = match (method.order.all()[index], method.error_constant.all()[index]) {
            (Some(order), Some(&constant)) => format!("{order}, with error constant {}", fraction(constant)),
            (Some(_), None) => format!("above {HIGHEST_ORDER}"),
            (None, _) => "there is none".into(),
        };
        lines.add(label, text);
    }
    if let (Some(order), Some(condition)) = (method.order.overall, &method.failed_condition.overall) {
        lines.add(format!("  not {}, since", order + 1), condition);
    }
}

fn stability(lines: &mut Lines, method: &MethodFindings) {
    lines.add("zero-stable", method.root_fault.as_ref().map_or("yes".into(), |fault| format!("no: {fault}")));
    if let Some(limits) = method.explicit_limits {
        lines.add("explicit region", reach(limits));
    }
    let Some(limits) = method.implicit_limits else { return };
    lines.add("implicit region", reach(limits));
    let stiff =
        method.growth_at_infinity.map(|factor| format!("; as z → -∞ a step multiplies by {}", significant(factor, 4)));
    let stiff = stiff.unwrap_or_default();
    let verdict = match method.a_alpha {
        _ if method.l_stable => "yes, and L-stable".into(),
        _ if method.a_stable => format!("yes, but not L-stable{stiff}"),
        Some(alpha) => format!("no, but A(α)-stable with α = {alpha:.2}°{stiff}"),
        None => "no".into(),
    };
    lines.add("A-stable", verdict);
}

fn reach(limits: AxisLimits) -> String {
    let along = |axis: &str, limit: Option<f64>, sign: &str, unit: &str| match limit {
        None => format!("all of the {axis} axis"),
        Some(0.0) => format!("none of the {axis} axis near 0"),
        Some(limit) => format!("the {axis} axis to {sign}{}{unit}", significant(limit, 6)),
    };
    format!("{}, {}", along("negative real", limits.real, "-", ""), along("imaginary", limits.imaginary, "±", "i"))
}

fn step_limit(lines: &mut Lines, step: &StepFindings) {
    let text = match (step.max_stable_dt, step.dt) {
        (None, _) => format!("not found: {}", step.not_analysed.as_deref().unwrap_or_default()),
        (Some(None), _) => "none, with coefficients frozen at the initial state".into(),
        (Some(Some(0.0)), _) => "0: some wave grows with every step".into(),
        (Some(Some(limit)), dt) => {
            let share = dt.map(|dt| format!("; the step is {} times that", significant(dt / limit, 3)));
            significant(limit, 6) + &share.unwrap_or_default()
        }
    };
    lines.add("step limit", text);
    if let Some(wave) = &step.limiting_wave {
        lines.add("  set by", limiting(wave));
    }
    if let Some(rate) = step.spatial_growth_rate {
        lines.add(
            "  because",
            format!("the stencils make it grow at the rate {}, whatever the method", significant(rate, 3)),
        );
    }
    if let Some(dt) = step.tolerable_dt {
        lines.add("  tolerable", format!("up to {} the growth stays small over this run", number(rounded_down(dt))));
    }
}

fn limiting(wave: &LimitingWave) -> String {
    let listed = |name: &dyn Fn(&str) -> String, values: &[f64]| {
        let entries =
            wave.axes.iter().zip(values).map(|(axis, &value)| format!("{} = {}", name(axis), significant(value, 4)));
        entries.collect::<Vec<_>>().join(", ")
    };
    let what = match wave.cells() {
        f64::INFINITY => format!("the terms without derivatives, for {}", wave.field),
        200.0.. => format!("the longest waves of {}", wave.field),
        cells => {
            let numbers = listed(&|axis| format!("k{axis}"), &wave.wave_number);
            format!("the wave of {} with {numbers} ({} cells long)", wave.field, significant(cells, 3))
        }
    };
    what + &wave.at.as_ref().map_or(String::new(), |place| format!(", frozen at {}", listed(&str::to_owned, place)))
}

fn accuracy(stencil: &StencilFindings) -> String {
    let mut text = match stencil.order {
        Some(order @ 1..) => format!("order {order}"),
        Some(_) => "not consistent".into(),
        None => "of unknown order".into(),
    };
    text += &format!(" on {:?}", stencil.offsets);
    text.extend(stencil.leading_term.as_ref().map(|term| format!(", with error {term}")));
    text + if stencil.linear { "" } else { " (nonlinear: this is what it does to level data)" }
}
