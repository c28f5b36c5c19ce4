//! Finds a method by its name, through any aliases, and works out its stages for the arguments given.

use super::arguments::bind;
use super::equations::Body;
use super::{Method, OrderOf, Part, Stage, Start};
use crate::model::declarations::Declarations;
use crate::model::elaborate::{Checked, Local, all};
use crate::model::problem::Problem;
use crate::model::vocabulary::{ProblemNames, ProblemScope};
use crate::symbolic::number;
use crate::syntax::tree::{self, MethodBody, MethodCall, StatementKind};
use crate::syntax::{Diagnostic, Span};

/// Orders are verified up to here; beyond it the trees get too many.
const HIGHEST_ORDER: usize = 8;

pub struct Selector<'a, 'p> {
    library: Vec<&'a tree::Method>,
    problem: Option<&'p Problem>,
    dt: f64,
    /// The library's transforms, as candidates for a misspelt name.
    transforms: Vec<&'a str>,
    pub directions: Option<usize>,
    /// The methods that are being looked up, each an alias of the next.
    aliases: Vec<Span>,
}

impl<'a, 'p> Selector<'a, 'p> {
    pub fn new(statements: &'a [tree::Statement], problem: Option<&'p Problem>) -> Self {
        let (mut library, mut transforms) = (Vec::new(), Vec::new());
        for statement in statements {
            match &statement.kind {
                StatementKind::Method(method) => library.push(method),
                StatementKind::Transform(transform) => transforms.push(transform.name.text.as_str()),
                _ => {}
            }
        }
        let dt = problem.and_then(|problem| problem.time.steps).map_or(1.0, |steps| steps.dt);
        Self { library, problem, dt, transforms, directions: None, aliases: Vec::new() }
    }

    pub fn start(&mut self, scope: &mut ProblemScope<'a>, call: &'a MethodCall) -> Checked<Start> {
        if call.name.text == "exact" && call.arguments.is_empty() {
            return match self.problem.and_then(|problem| problem.fields.iter().find(|field| field.exact.is_none())) {
                Some(field) => {
                    let fault = format!("`start exact` needs the exact solution for `{}`", field.name);
                    scope.refuse(call.span, fault, "state it, or leave out `start`")
                }
                None => Ok(Start::Exact),
            };
        }
        let method = self.find(scope, call, &[], false)?;
        if method.oldest_level() > 0 {
            let fault = format!("`{}` needs earlier levels itself, so it cannot start a method", method.name);
            return scope.refuse(call.span, fault, "name a one-step method, or leave out `start`");
        }
        Ok(Start::Method(method))
    }

    pub fn find(
        &mut self,
        scope: &mut ProblemScope<'a>,
        call: &'a MethodCall,
        locals: &[Local],
        in_library: bool,
    ) -> Checked<Method> {
        let name = &call.name.text;
        let own = scope
            .vocabulary
            .declarations
            .methods
            .iter()
            .filter(|method| !in_library && !self.aliases.contains(&method.name.span));
        let is_named = |method: &&&'a tree::Method| method.name.text == *name;
        let Some((definition, from_library)) = own.clone().find(is_named).map(|found| (*found, false)).or(self
            .library
            .iter()
            .find(is_named)
            .map(|found| (*found, true)))
        else {
            if scope.vocabulary.declarations.methods.iter().any(|method| is_named(&method)) {
                return scope.refuse(
                    call.span,
                    format!("the method `{name}` is defined in terms of itself"),
                    "give it equations",
                );
            }
            let known = own.chain(&self.library).map(|method| method.name.text.as_str());
            let own_transforms = scope.vocabulary.declarations.transforms.iter().map(|block| block.name.text.as_str());
            let known = known.chain(own_transforms).chain(self.transforms.iter().copied());
            let error = Diagnostic::error(call.name.span, format!("unknown method `{name}`")).suggest(name, known);
            return scope.fail(error.hint("`schemec list` shows the library"));
        };
        let given = all(call
            .arguments
            .iter()
            .map(|argument| scope.constant(&argument.value, locals, "an argument of a method")))?;
        if self.aliases.len() > crate::model::limits::FILES {
            return scope.refuse(
                call.span,
                "too many methods are defined through each other",
                "name the last one directly",
            );
        }
        self.aliases.push(definition.name.span);
        let method = match from_library && !in_library {
            false => self.instantiate(scope, definition, call, &given, from_library),
            // The user's names must not reach into the library's text.
            true => {
                static NOTHING: std::sync::LazyLock<Declarations> = std::sync::LazyLock::new(Declarations::default);
                let mut empty = ProblemNames::scope(&NOTHING, scope.vocabulary.overrides, scope.vocabulary.files);
                let method = self.instantiate(&mut empty, definition, call, &given, true);
                let placed = |error: Diagnostic| {
                    if error.span.is_some_and(|span| span.file != call.span.file) {
                        error.also(call.span, "used here")
                    } else {
                        error
                    }
                };
                scope.diagnostics.extend(empty.diagnostics.into_iter().map(placed));
                method
            }
        };
        self.aliases.pop();
        method
    }

    fn instantiate(
        &mut self,
        scope: &mut ProblemScope<'a>,
        definition: &'a tree::Method,
        call: &'a MethodCall,
        given: &[f64],
        in_library: bool,
    ) -> Checked<Method> {
        let arguments = bind(scope, &definition.parameters, call, given)?;
        let locals: Vec<Local> =
            arguments.iter().map(|argument| Local::number(&argument.name, argument.value)).collect();
        let mut method = match &definition.body {
            MethodBody::Alias(target) => self.find(scope, target, &locals, in_library)?,
            MethodBody::Block { lets, equations } => {
                let body = Body {
                    method: definition,
                    lets,
                    equations,
                    arguments: &arguments,
                    directions: self.directions.unwrap_or(3),
                };
                self.method(&body).or_else(|errors| {
                    all(errors.into_iter().map(|error| scope.fail::<Method>(error))).map(|mut never| never.remove(0))
                })?
            }
        };
        let shown: Vec<String> =
            arguments.iter().map(|argument| format!("{} = {}", argument.name, number(argument.value))).collect();
        method.name = definition.name.text.clone()
            + &if shown.is_empty() { String::new() } else { format!("({})", shown.join(", ")) };
        let claim =
            definition.order.as_ref().map(|order| Ok((scope.constant(order, &locals, "the order")?, order.span)));
        check_order(scope, &method, claim.transpose()?)?;
        Ok(method)
    }

    fn method(&self, body: &Body) -> Result<Method, Vec<Diagnostic>> {
        let name = &body.method.name;
        // A power of two changes no digit of a weight, and so tells whether the weights depend on the step.
        let (unit, tiny) = (body.stages(1.0), (self.dt.min(1.0) * 1e-5).log2().floor().exp2());
        let (small, smaller) = (body.stages(tiny)?, body.stages(tiny / 2.0)?);
        let (stages, limit) = match unit {
            Ok(unit) if unit.iter().map(|stage| &stage.terms).eq(small.iter().map(|stage| &stage.terms)) => {
                (unit, None)
            }
            _ => (body.stages(self.dt)?, Some(extrapolated(&small, smaller))),
        };
        let named = stages
            .iter()
            .flat_map(|stage| &stage.terms)
            .map(|term| if let Some(Part::Along(axis)) = term.part { axis + 1 } else { 2 });
        let directions = self.directions.or(named.max()).unwrap_or(2);
        Ok(Method { name: name.text.clone(), span: name.span, stages, directions, limit })
    }
}

/// The weights at step 0, from those at a small step and at half of it.
fn extrapolated(small: &[Stage], mut smaller: Vec<Stage>) -> Vec<Stage> {
    for (stage, coarse) in smaller.iter_mut().zip(small) {
        for term in &mut stage.terms {
            let like = coarse.terms.iter().find(|other| (other.state, other.part) == (term.state, term.part));
            term.weight = 2.0 * term.weight - like.map_or(0.0, |other| other.weight);
        }
    }
    smaller
}

fn check_order(scope: &mut ProblemScope, method: &Method, claim: Option<(f64, Span)>) -> Checked<()> {
    let name = &method.name;
    if let Some((claimed, span)) =
        claim.filter(|(claimed, _)| claimed.fract() != 0.0 || !(1.0..=HIGHEST_ORDER as f64).contains(claimed))
    {
        let hint = format!("claim a whole number from 1 to {HIGHEST_ORDER}, or nothing");
        return scope.refuse(span, format!("the order {} cannot be verified", number(claimed)), hint);
    }
    let hint = "write weights as fractions or to eleven digits, and look for a missing `dt`";
    let Some(found) = method.order(OrderOf::Whole, claim.map_or(1, |(claimed, _)| claimed as usize)) else {
        return scope.refuse(
            method.span,
            format!("the method `{name}` is not consistent: it applies neither f nor g"),
            hint,
        );
    };
    match (found.defects.first(), claim, method.cancelled_part()) {
        (Some(defect), _, _) if found.order == 0 => {
            scope.refuse(method.span, format!("the method `{name}` is not consistent: {defect}"), hint)
        }
        (_, _, Some(part)) => scope.refuse(
            method.span,
            format!("the method `{name}` is not consistent: the weights of {part} cancel"),
            hint,
        ),
        (Some(defect), Some((claimed, span)), _) => {
            let error =
                Diagnostic::error(span, format!("the method `{name}` has order {}, not {claimed}", found.order));
            scope.fail(
                error.hint(format!("in its Taylor series {defect}")).hint("correct the weights, or lower the claim"),
            )
        }
        _ => Ok(()),
    }
}
