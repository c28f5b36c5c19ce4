//! The Laplace transform of sums of terms c·t^k·exp(p·t), with complex c and p.

use super::{Atom, ComplexExpr, Expr, Function, Node, Operator, Uses};
use num_complex::Complex64;

/// A transform, in the variable of [`ComplexExpr`].
pub struct Transformed {
    pub value: ComplexExpr,
    pub poles: Vec<Pole>,
}

/// It stands for t^power·exp(rate·t).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pole {
    pub rate: Complex64,
    pub power: u32,
}

#[derive(Clone)]
struct Wave {
    amplitude: ComplexExpr,
    pole: Pole,
}

const MOST_WAVES: usize = 400;
const HIGHEST_POWER: u32 = 16;

impl Expr {
    /// The transform in the time that has passed since `start`, if the expression is such a sum.
    pub fn laplace(&self, start: f64) -> Option<Transformed> {
        let waves = self.replace(Atom::Time, &(Expr::atom(Atom::Time) + Expr::constant(start))).fold(waves)?;
        let value = waves.iter().fold(ComplexExpr::real(Expr::zero()), |sum, Wave { amplitude, pole }| {
            let distance = ComplexExpr::variable().plus(&ComplexExpr::constant(-pole.rate));
            let factorial: f64 = (1..=pole.power).map(f64::from).product();
            let reciprocal = ComplexExpr::real(Expr::one()).over(&distance);
            sum.plus(&amplitude.scaled(&factorial.into()).times(&reciprocal.power(pole.power + 1)))
        });
        Some(Transformed { value, poles: waves.iter().map(|wave| wave.pole).collect() })
    }
}

fn waves(expr: &Expr, inner: &[Option<Vec<Wave>>]) -> Option<Vec<Wave>> {
    if !expr.has(Uses::TIME) {
        return collected(vec![steady(expr.clone())]);
    }
    let scaled = |waves: &[Wave], scale: &dyn Fn(&Expr) -> Expr| -> Vec<Wave> {
        waves.iter().map(|wave| Wave { amplitude: wave.amplitude.map(scale), pole: wave.pole }).collect()
    };
    match expr.node() {
        Node::Atom(Atom::Time) => Some(vec![Wave { pole: Pole { rate: 0.0.into(), power: 1 }, ..steady(Expr::one()) }]),
        Node::Sum { constant, terms } => {
            let mut sum = vec![steady((*constant).into())];
            for (term, waves) in terms.iter().zip(inner) {
                sum.extend(scaled(waves.as_ref()?, &|part| part.scaled(term.weight)));
            }
            collected(sum)
        }
        Node::Product(factors) => {
            factors.iter().zip(inner).try_fold(vec![steady(Expr::one())], |so_far, (factor, base)| {
                let base = if factor.power < 0 { reciprocal(base.as_ref()?)? } else { base.clone()? };
                (0..factor.power.abs()).try_fold(so_far, |so_far, _| product(&so_far, &base))
            })
        }
        Node::Apply(Operator::Select, arguments) if !arguments[0].has(Uses::TIME) => {
            let then =
                scaled(inner[1].as_ref()?, &|part| Expr::select(arguments[0].clone(), part.clone(), Expr::zero()));
            let other =
                scaled(inner[2].as_ref()?, &|part| Expr::select(arguments[0].clone(), Expr::zero(), part.clone()));
            collected([then, other].concat())
        }
        Node::Apply(Operator::Function(Function::Pow), arguments) if !arguments[0].has(Uses::TIME) => {
            exponentials(Function::Exp, &(Expr::call(Function::Log, [arguments[0].clone()]) * &arguments[1]))
        }
        Node::Apply(Operator::Function(function), arguments) => exponentials(*function, &arguments[0]),
        _ => None,
    }
}

/// A function of a·t + b, written in exponentials.
fn exponentials(function: Function, argument: &Expr) -> Option<Vec<Wave>> {
    let slope =
        argument.by(Atom::Time).as_constant().filter(|slope| slope.is_finite() && argument.is_affine(Uses::TIME))?;
    let phase = Some(argument.replace(Atom::Time, &Expr::zero())).filter(|phase| !phase.has(Uses::TIME))?;
    let wave = |weight: Complex64, unit: Complex64| Wave {
        amplitude: ComplexExpr::constant(unit).scaled(&phase).exp().times(&ComplexExpr::constant(weight)),
        pole: Pole { rate: unit * slope, power: 0 },
    };
    let (one, i) = (Complex64::ONE, Complex64::I);
    collected(match function {
        Function::Exp => vec![wave(one, one)],
        Function::Expm1 => vec![wave(one, one), steady((-1.0).into())],
        Function::Cosh => vec![wave(one / 2.0, one), wave(one / 2.0, -one)],
        Function::Sinh => vec![wave(one / 2.0, one), wave(-one / 2.0, -one)],
        Function::Cos => vec![wave(one / 2.0, i), wave(one / 2.0, -i)],
        Function::Sin => vec![wave(-i / 2.0, i), wave(i / 2.0, -i)],
        _ => return None,
    })
}

fn steady(value: Expr) -> Wave {
    Wave { amplitude: ComplexExpr::real(value), pole: Pole { rate: 0.0.into(), power: 0 } }
}

fn reciprocal(waves: &[Wave]) -> Option<Vec<Wave>> {
    let [Wave { amplitude, pole: Pole { rate, power: 0 } }] = waves else { return None };
    Some(vec![Wave { amplitude: ComplexExpr::real(Expr::one()).over(amplitude), pole: Pole { rate: -rate, power: 0 } }])
}

fn product(left: &[Wave], right: &[Wave]) -> Option<Vec<Wave>> {
    let times = |a: &Wave, b: &Wave| Wave {
        amplitude: a.amplitude.times(&b.amplitude),
        pole: Pole { rate: a.pole.rate + b.pole.rate, power: a.pole.power + b.pole.power },
    };
    collected(left.iter().flat_map(|a| right.iter().map(move |b| times(a, b))).collect())
}

/// Adds up the waves that have one pole. It gives up where they are too many.
fn collected(waves: Vec<Wave>) -> Option<Vec<Wave>> {
    let mut sum: Vec<Wave> = Vec::new();
    for wave in waves {
        match sum.iter().position(|known| known.pole == wave.pole) {
            Some(known) => sum[known].amplitude = sum[known].amplitude.plus(&wave.amplitude),
            None if sum.len() == MOST_WAVES || wave.pole.power > HIGHEST_POWER => return None,
            None => sum.push(wave),
        }
    }
    sum.retain(|wave| !wave.amplitude.is_zero());
    Some(sum)
}
