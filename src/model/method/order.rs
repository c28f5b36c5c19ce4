//! The order of a method, from its Taylor series over rooted trees whose nodes are coloured by the parts.
//!
//! With exact earlier levels, a method has order p if for every tree τ of up to p nodes the new level's
//! coefficient is 1/γ(τ), that of the true solution. Level n − k has (−k)^|τ|/γ(τ). A part at a state has,
//! for a tree with a root of its colour, the product of that state's coefficients for the root's subtrees.

use super::{Method, Part, State};

#[derive(Clone, Debug)]
pub struct Order {
    pub order: usize,
    /// The conditions of the next order that fail, the worst first. Empty if the search stopped first.
    pub defects: Vec<Defect>,
}

/// An order condition that does not hold.
#[derive(Clone, Debug)]
pub struct Defect {
    /// The term of the Taylor series, such as `f'(g)` or `g''(f, f)`.
    pub differential: String,
    pub coefficient: f64,
    pub wanted: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderOf {
    /// With g = 0.
    Explicit,
    /// With f = 0.
    Implicit,
    Whole,
}

/// Published weights are often rounded, to eleven digits or more.
const TOLERANCE: f64 = 1e-10;
/// A limit in the step is taken numerically.
const LIMIT_TOLERANCE: f64 = 1e-6;

struct Tree {
    /// `None` for a leaf that stands for a derivative by time.
    colour: Option<Part>,
    children: Vec<usize>,
    nodes: usize,
    density: f64,
    /// For each stage.
    coefficients: Vec<f64>,
}

impl Method {
    /// The order, up to `highest`, on problems with the parts that the method applies.
    /// It is `None` if the method has no such part.
    pub fn order(&self, of: OrderOf, highest: usize) -> Option<Order> {
        let sweeps: Vec<usize> = (0..self.directions).collect();
        let method = self.in_the_limit().unfactored(&sweeps);
        let colours = self.colours(of);
        let tolerance = if self.limit.is_some() { LIMIT_TOLERANCE } else { TOLERANCE };
        (!colours.is_empty()).then(|| Series { method: &method, trees: Vec::new(), tolerance }.order(&colours, highest))
    }

    /// The parts that the method tells apart.
    pub fn colours(&self, of: OrderOf) -> Vec<Part> {
        let implicit = match self.is_directional() {
            true => (0..self.directions).map(Part::Along).collect(),
            false => vec![Part::Implicit],
        };
        let explicit = (of != OrderOf::Implicit).then_some(Part::Explicit);
        let implicit = implicit.into_iter().filter(|_| of != OrderOf::Explicit);
        explicit.into_iter().chain(implicit).filter(|&part| self.applies(part)).collect()
    }

    /// The constant C of the global error C·dtᵖ, with the term that has the largest.
    ///
    /// Each term is scaled so that C is the usual constant: C_{p+1}/σ(1) for a linear multistep method, and for a
    /// one-step method on u' = λu the coefficient of z^{p+1} in eᶻ − R(z).
    pub fn error_constant<'o>(&self, order: &'o Order) -> Option<(f64, &'o Defect)> {
        let factorial: f64 = (1..=order.order + 1).map(|factor| factor as f64).product();
        let part = *self.colours(OrderOf::Whole).first()?;
        let scale = factorial * self.in_the_limit().integrate(part, |_| 0.0).last()?;
        let constant = |defect: &Defect| -defect.error() / defect.wanted / scale;
        let largest = order.defects.iter().map(|defect| constant(defect).abs()).fold(0.0, f64::max);
        // Of equal ones the densest tree is taken, which is the one that linear problems have too.
        let worst = order.defects.iter().filter(|defect| constant(defect).abs() >= largest * (1.0 - LIMIT_TOLERANCE));
        worst.min_by(|a, b| a.wanted.total_cmp(&b.wanted)).map(|defect| (constant(defect), defect))
    }

    /// A part whose weights cancel, so that the method solves another equation although its series fits.
    pub(super) fn cancelled_part(&self) -> Option<Part> {
        let method = self.in_the_limit();
        let effect = |part| method.integrate(part, |_| 0.0).last().map_or(0.0, |effect| effect.abs());
        self.colours(OrderOf::Whole).into_iter().find(|&part| effect(part) < LIMIT_TOLERANCE)
    }
}

struct Series<'a> {
    method: &'a Method,
    /// In order of size.
    trees: Vec<Tree>,
    tolerance: f64,
}

impl Series<'_> {
    fn order(mut self, colours: &[Part], highest: usize) -> Order {
        // An inferred time is a leaf of its part's own colour. Only a stated one adds conditions.
        if self.method.stages.iter().any(|stage| stage.at.is_some()) {
            self.trees.push(Tree {
                colour: None,
                children: Vec::new(),
                nodes: 1,
                density: 1.0,
                coefficients: Vec::new(),
            });
        }
        for nodes in 1..=highest {
            let mut forests = Vec::new();
            self.forests(nodes - 1, 0, &mut Vec::new(), &mut forests);
            let mut defects = Vec::new();
            for (children, &colour) in
                forests.iter().flat_map(|forest| colours.iter().map(move |colour| (forest, colour)))
            {
                defects.extend(self.add_tree(colour, children.clone(), nodes));
            }
            if !defects.is_empty() {
                defects.sort_by(|a: &Defect, b| b.error().abs().total_cmp(&a.error().abs()));
                return Order { order: nodes - 1, defects };
            }
        }
        Order { order: highest, defects: Vec::new() }
    }

    /// The multisets of trees, from `first` on, that have `nodes` nodes in all.
    fn forests(&self, nodes: usize, first: usize, chosen: &mut Vec<usize>, found: &mut Vec<Vec<usize>>) {
        if nodes == 0 {
            return found.push(chosen.clone());
        }
        for index in (first..self.trees.len()).take_while(|&index| self.trees[index].nodes <= nodes) {
            chosen.push(index);
            self.forests(nodes - self.trees[index].nodes, index, chosen, found);
            chosen.pop();
        }
    }

    fn add_tree(&mut self, colour: Part, children: Vec<usize>, nodes: usize) -> Option<Defect> {
        let density = nodes as f64 * children.iter().map(|&child| self.trees[child].density).product::<f64>();
        let mut tree = Tree { colour: Some(colour), children, nodes, density, coefficients: Vec::new() };
        let mut size = 0.0;
        for stage in &self.method.stages {
            let terms = stage.terms.iter().map(|term| {
                term.weight
                    * match term.part {
                        None => self.coefficient(&tree, colour, term.state),
                        Some(part) if self.method.share(part, colour) == 0.0 => 0.0,
                        Some(part) => tree
                            .children
                            .iter()
                            .map(|&child| self.coefficient(&self.trees[child], part, term.state))
                            .product(),
                    }
            });
            let sum;
            (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
            tree.coefficients.push(sum);
        }
        let (coefficient, wanted) = (tree.coefficients[tree.coefficients.len() - 1], 1.0 / density);
        let holds = (coefficient - wanted).abs() <= self.tolerance * f64::clamp(size, 1.0, 1e4);
        let defect = (!holds).then(|| Defect { differential: self.differential(&tree), coefficient, wanted });
        self.trees.push(tree);
        defect
    }

    fn coefficient(&self, tree: &Tree, seen_by: Part, state: State) -> f64 {
        match state {
            _ if tree.colour.is_none() => self.method.time(seen_by, state),
            State::Level(lag) => (-(lag as f64)).powi(tree.nodes as i32) / tree.density,
            State::Stage(stage) => tree.coefficients[stage],
        }
    }

    fn differential(&self, tree: &Tree) -> String {
        let Some(colour) = tree.colour else { return "t".into() };
        let children: Vec<String> = tree.children.iter().map(|&child| self.differential(&self.trees[child])).collect();
        match children.len() {
            0 => colour.to_string(),
            count => format!("{colour}{}({})", "'".repeat(count), children.join(", ")),
        }
    }
}

impl Defect {
    pub fn error(&self) -> f64 {
        self.coefficient - self.wanted
    }
}

impl std::fmt::Display for Defect {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [coefficient, wanted] = [self.coefficient, self.wanted].map(crate::symbolic::number);
        write!(
            out,
            "the term {} has the coefficient {coefficient} instead of {wanted}, off by {:.2e}",
            self.differential,
            self.error()
        )
    }
}
