//! Finds again the small sums that simplification has spread over larger ones.
//!
//! With r = u + u², a stencil of r has twice as many terms in u and u². Where several sums hold two terms in one
//! proportion, the pair is added once.

use super::cost::reachable;
use crate::symbolic::{Expr, Node, Term, Uses};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

/// The pairs of a longer sum would take too long to search.
const LONGEST_SUM: usize = 32;
const LEAST_USES: usize = 3;

/// Two terms, and roughly the ratio of their weights.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PairKey {
    fingerprints: [u128; 2],
    ratio: u32,
}

struct Pair {
    values: [Expr; 2],
    ratio: f64,
    /// The sums that hold it.
    sums: Vec<usize>,
}

/// The terms to add for some sums, in place of their own. A term may be a sum, with terms given here too.
pub fn regrouped(roots: &[Expr]) -> HashMap<Expr, Vec<Term>> {
    let terms_of = |expr: &Expr| match expr.node() {
        Node::Sum { terms, .. } if terms.len() <= LONGEST_SUM && expr.has(Uses::BUFFER) => {
            Some((expr.clone(), terms.clone()))
        }
        _ => None,
    };
    // The weights of a result are the scheme's own, and a long run would feel a change in their last digit.
    let inner = reachable(roots, &HashSet::new()).into_iter().filter(|expr| !roots.contains(expr));
    let mut sums: Vec<(Expr, Vec<Term>)> = inner.filter_map(terms_of).collect();
    sums.sort_by_key(|(expr, _)| expr.fingerprint());
    let mut paired = HashMap::new();
    loop {
        let mut has_changed = false;
        for Pair { values: [first, second], ratio, sums: holders } in common_pairs(&sums) {
            let places = |terms: &[Term]| {
                let place = |value: &Expr| terms.iter().position(|term| term.value == *value);
                let (a, b) = (place(&first)?, place(&second)?);
                let misfit = terms[b].weight - ratio * terms[a].weight;
                (misfit.abs() <= 4.0 * f64::EPSILON * terms[b].weight.abs()).then_some([a, b])
            };
            let uses: Vec<_> = holders.into_iter().filter_map(|sum| Some((sum, places(&sums[sum].1)?))).collect();
            if uses.len() >= LEAST_USES {
                let terms = vec![Term::new(1.0, &first), Term::new(ratio, &second)];
                let both = Expr::weighted_sum(0.0, terms.clone());
                for (sum, [a, b]) in uses {
                    sums[sum].1[a].value = both.clone();
                    sums[sum].1.remove(b);
                }
                paired.entry(both).or_insert(terms);
                has_changed = true;
            }
        }
        if !has_changed {
            // A sum that is itself a pair must not be given as one term of itself, so the pairs come last.
            return sums.into_iter().chain(paired).collect();
        }
    }
}

/// The most used first.
fn common_pairs(sums: &[(Expr, Vec<Term>)]) -> Vec<Pair> {
    let mut pairs: BTreeMap<PairKey, Pair> = BTreeMap::new();
    for (sum, (_, terms)) in sums.iter().enumerate() {
        let ordered = terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)));
        for (a, b) in ordered.filter(|(a, b)| a.value.fingerprint() < b.value.fingerprint()) {
            let ratio = b.weight / a.weight;
            if (ratio as f32).is_normal() {
                let key = PairKey {
                    fingerprints: [a, b].map(|term| term.value.fingerprint()),
                    ratio: (ratio as f32).to_bits(),
                };
                let new = || Pair { values: [a.value.clone(), b.value.clone()], ratio, sums: Vec::new() };
                pairs.entry(key).or_insert_with(new).sums.push(sum);
            }
        }
    }
    let mut common: Vec<Pair> = pairs.into_values().filter(|pair| pair.sums.len() >= LEAST_USES).collect();
    common.sort_by_key(|pair| Reverse(pair.sums.len()));
    common
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::symbolic::{Atom, BufferId};

    #[test]
    fn differences_of_a_sum_get_their_few_terms_back() {
        let u = |i: isize| Expr::atom(Atom::Buffer { buffer: BufferId(0), offset: [i, 0, 0] });
        let r = |i: isize| u(i).scaled(0.7) + u(i).powi(2).scaled(1.0 / 3.0) - u(i).powi(3);
        let stencils = [[1.0, -2.0, 1.0], [1.0, -4.0, 3.0], [1.0 / 3.0, -7.0 / 6.0, 11.0 / 6.0], [0.1, 0.5, 0.3]];
        let sums = stencils.map(|weights| Expr::sum((0..).zip(weights).map(|(i, weight)| r(i).scaled(weight))));
        let groups = regrouped(&[Expr::sum(sums.iter().map(|sum| sum.powi(2)))]);

        fn data(atom: Atom) -> f64 {
            if let Atom::Buffer { offset, .. } = atom { (1.0 + offset[0] as f64).sin() } else { f64::NAN }
        }
        fn value(expr: &Expr, groups: &HashMap<Expr, Vec<Term>>) -> f64 {
            let added = |terms: &Vec<Term>| terms.iter().map(|term| term.weight * value(&term.value, groups)).sum();
            groups.get(expr).map_or_else(|| expr.evaluate(data), added)
        }
        for sum in &sums {
            assert_eq!((sum.children().count(), groups[sum].len()), (9, 3));
            assert!((value(sum, &groups) - sum.evaluate(data)).abs() < 1e-14);
        }
    }
}
