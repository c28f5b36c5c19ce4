//! Groups the flat run of operands and operators that the grammar matches into a tree.

use super::grammar::{Origin, Pair, Rule, children, optional, required, spelling};
use super::layout::too_deep;
use super::token::SUPERSCRIPT_DIGITS;
use super::tree::{Argument, Expression, ExpressionKind, Factor, Name, Relation};
use super::{Diagnostic, MAX_NESTING, Span};
use pest::iterators::Pairs;
use std::iter::Peekable;

type Parsed<T = Expression> = Result<T, Diagnostic>;

impl Origin {
    pub fn expression(self, pair: Pair) -> Parsed {
        Run::group(self, pair, 0)
    }

    pub fn arguments(self, pair: &Pair) -> Parsed<Vec<Argument>> {
        arguments(self, pair, 0)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Infix {
    Else,
    Or,
    And,
    Compare(Relation),
    Plus,
    Minus,
    Times,
    Over,
    Power,
}

impl Infix {
    fn spelt(text: &str) -> Self {
        match text {
            "else" => Self::Else,
            "or" => Self::Or,
            "and" => Self::And,
            "<" => Self::Compare(Relation::Less),
            "<=" | "≤" => Self::Compare(Relation::LessOrEqual),
            ">" => Self::Compare(Relation::Greater),
            ">=" | "≥" => Self::Compare(Relation::GreaterOrEqual),
            "==" => Self::Compare(Relation::Equal),
            "!=" | "≠" => Self::Compare(Relation::NotEqual),
            "+" => Self::Plus,
            "-" | "−" | "–" => Self::Minus,
            "*" | "·" | "⋅" | "∙" | "×" | "∗" => Self::Times,
            "/" => Self::Over,
            "^" | "**" => Self::Power,
            _ => unreachable!("the grammar has no operator `{text}`"),
        }
    }
}

/// What is left of an expression. Each method takes one level of precedence, `depth` levels of nesting down.
struct Run<'a> {
    origin: Origin,
    items: Peekable<Pairs<'a, Rule>>,
}

impl<'a> Run<'a> {
    fn group(origin: Origin, pair: Pair<'a>, depth: usize) -> Parsed {
        Self { origin, items: pair.into_inner().peekable() }.fallback(depth)
    }

    fn upcoming(&mut self) -> Option<Infix> {
        self.items.peek().map(|item| Infix::spelt(item.as_str()))
    }

    fn take(&mut self, operator: Infix) -> Option<Span> {
        self.items.next_if(|item| Infix::spelt(item.as_str()) == operator).map(|item| self.origin.span(&item))
    }

    fn fallback(&mut self, depth: usize) -> Parsed {
        let conjunction = |run: &mut Self| run.joined(Infix::And, ExpressionKind::And, |run| run.negation(depth));
        let preferred = self.joined(Infix::Or, ExpressionKind::Or, conjunction)?;
        if self.take(Infix::Else).is_none() {
            return Ok(preferred);
        }
        let otherwise = self.fallback(depth + 1)?;
        let span = preferred.span.to(otherwise.span);
        Ok(Expression {
            kind: ExpressionKind::Fallback { preferred: preferred.into(), otherwise: otherwise.into() },
            span,
        })
    }

    fn joined(
        &mut self,
        operator: Infix,
        kind: fn(Vec<Expression>) -> ExpressionKind,
        operand: impl Fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let first = operand(self)?;
        if self.upcoming() != Some(operator) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.take(operator).is_some() {
            operands.push(operand(self)?);
        }
        Ok(Expression { span: operands[0].span.to(operands[operands.len() - 1].span), kind: kind(operands) })
    }

    fn negation(&mut self, depth: usize) -> Parsed {
        let is_not = |item: &Pair| item.as_rule() == Rule::prefix && item.as_str() == "not";
        let Some(word) = self.items.next_if(is_not) else { return self.comparison(depth) };
        let span = self.origin.span(&word);
        let operand = self.negation(deeper(depth, 1, span)?)?;
        Ok(Expression { span: span.to(operand.span), kind: ExpressionKind::Not(operand.into()) })
    }

    fn comparison(&mut self, depth: usize) -> Parsed {
        let left = self.sum(depth)?;
        let Some(Infix::Compare(relation)) = self.upcoming() else { return Ok(left) };
        self.items.next();
        let right = self.sum(depth)?;
        let span = left.span.to(right.span);
        if let Some(Infix::Compare(_)) = self.upcoming() {
            self.items.next();
            return Err(Diagnostic::error(span.to(self.sum(depth)?.span), "comparisons cannot be chained")
                .hint("join them with `and`: `a < b and b < c`"));
        }
        Ok(Expression { kind: ExpressionKind::Compare { relation, left: left.into(), right: right.into() }, span })
    }

    fn sum(&mut self, depth: usize) -> Parsed {
        let first = self.product(depth)?;
        if !matches!(self.upcoming(), Some(Infix::Plus | Infix::Minus)) {
            return Ok(first);
        }
        let mut terms = vec![first];
        loop {
            if let Some(sign) = self.take(Infix::Minus) {
                terms.push(negated(sign, self.product(depth)?));
            } else if self.take(Infix::Plus).is_some() {
                terms.push(self.product(depth)?);
            } else {
                let span = terms[0].span.to(terms[terms.len() - 1].span);
                return Ok(Expression { kind: ExpressionKind::Sum(terms), span });
            }
        }
    }

    fn product(&mut self, depth: usize) -> Parsed {
        let first = self.signed(depth)?;
        if !matches!(self.upcoming(), Some(Infix::Times | Infix::Over)) {
            return Ok(first);
        }
        let mut factors = vec![Factor { divides: false, value: first }];
        while let Some(operator @ (Infix::Times | Infix::Over)) = self.upcoming() {
            self.items.next();
            factors.push(Factor { divides: operator == Infix::Over, value: self.signed(depth)? });
        }
        let span = factors[0].value.span.to(factors[factors.len() - 1].value.span);
        Ok(Expression { kind: ExpressionKind::Product(factors), span })
    }

    fn signed(&mut self, depth: usize) -> Parsed {
        let Some(sign) = self.items.next_if(|item| item.as_rule() == Rule::prefix) else { return self.power(depth) };
        let span = self.origin.span(&sign);
        let operand = self.signed(deeper(depth, 1, span)?)?;
        match sign.as_str() {
            "not" => Err(Diagnostic::error(span, "`not` cannot stand inside arithmetic or a comparison")
                .hint("put it before the whole condition: `not (a < b)`")),
            "+" => Ok(Expression { span: span.to(operand.span), ..operand }),
            _ => Ok(negated(span, operand)),
        }
    }

    fn power(&mut self, depth: usize) -> Parsed {
        let base = self.operand(depth)?;
        Ok(if self.take(Infix::Power).is_some() { raised(base, self.signed(depth + 1)?) } else { base })
    }

    fn operand(&mut self, depth: usize) -> Parsed {
        let first = self.items.next().expect("an operand follows each operator");
        let call = self.items.next_if(|item| item.as_rule() == Rule::arguments);
        let suffixes: Vec<Pair> =
            std::iter::from_fn(|| self.items.next_if(|item| item.as_rule() != Rule::operator)).collect();
        let depth = deeper(depth, suffixes.len(), self.origin.span(&first))?;
        let mut is_bracketed = call.is_some() || first.as_rule() == Rule::group;
        let mut value = match call {
            Some(list) => called(self.origin, &first, &list, depth + 1)?,
            None => primary(self.origin, &first, depth)?,
        };
        for suffix in suffixes {
            if suffix.as_rule() == Rule::derivative && !is_bracketed {
                return Err(Diagnostic::error(self.origin.span(&suffix), "this derivative follows no name or bracket")
                    .hint("write `u_x` without a space, and put anything longer in brackets: `(u^2)_x`"));
            }
            is_bracketed = suffix.as_rule() == Rule::subscripts;
            value = suffixed(self.origin, value, &suffix, depth)?;
        }
        Ok(value)
    }
}

fn deeper(depth: usize, levels: usize, span: Span) -> Parsed<usize> {
    if depth + levels > MAX_NESTING { Err(too_deep(span)) } else { Ok(depth + levels) }
}

fn negated(sign: Span, operand: Expression) -> Expression {
    Expression { span: sign.to(operand.span), kind: ExpressionKind::Negate(operand.into()) }
}

fn raised(base: Expression, exponent: Expression) -> Expression {
    let span = base.span.to(exponent.span);
    Expression { kind: ExpressionKind::Power { base: base.into(), exponent: exponent.into() }, span }
}

fn primary(origin: Origin, pair: &Pair, depth: usize) -> Parsed {
    let (text, span) = (pair.as_str(), origin.span(pair));
    let kind = match pair.as_rule() {
        Rule::number => ExpressionKind::Number(number(text, span)?),
        Rule::text => ExpressionKind::Text(text.trim_matches('"').to_owned()),
        Rule::group => Run::group(origin, required(pair, Rule::expression, 0), depth + 1)?.kind,
        _ if text.contains('.') => {
            return Err(Diagnostic::error(span, format!("`{text}` is not a name"))
                .hint("a product is written with `*`, and a direction of `g` is applied to a state: `g.x(u[n])`"));
        }
        _ => ExpressionKind::Name(spelling(text)),
    };
    Ok(Expression { kind, span })
}

fn number(text: &str, span: Span) -> Parsed<f64> {
    let plain = || text.replace(['d', 'D'], "e").replace(['−', '–'], "-");
    let value: f64 = text.parse().or_else(|_| plain().parse()).expect("the grammar admits only numbers");
    let mut mantissa = text.chars().take_while(|letter| !letter.is_alphabetic());
    if value.is_infinite() || (value == 0.0 && mantissa.any(|digit| matches!(digit, '1'..='9'))) {
        return Err(Diagnostic::error(span, "this number is out of the range of a double")
            .hint("sizes from 5e-324 to 1.7e308 can be represented"));
    }
    Ok(value)
}

fn called(origin: Origin, callee: &Pair, list: &Pair, depth: usize) -> Parsed {
    let (callee, arguments) = (origin.name(callee), arguments(origin, list, depth)?);
    if let ("if", Some(Argument { name: Some(name), value })) = (callee.text.as_str(), arguments.first()) {
        return Err(
            Diagnostic::error(name.span.to(value.span), "`=` does not compare").hint("write `==` in a condition")
        );
    }
    Ok(Expression { span: callee.span.to(origin.span(list)), kind: ExpressionKind::Call { callee, arguments } })
}

fn arguments(origin: Origin, list: &Pair, depth: usize) -> Parsed<Vec<Argument>> {
    let argument = |pair: Pair| {
        let name = optional(&pair, Rule::name).map(|name| origin.name(&name));
        Ok(Argument { name, value: Run::group(origin, required(&pair, Rule::expression, 0), depth)? })
    };
    children(list, Rule::argument).map(argument).collect()
}

fn suffixed(origin: Origin, operand: Expression, suffix: &Pair, depth: usize) -> Parsed {
    let (text, place) = (suffix.as_str(), origin.span(suffix));
    let span = operand.span.to(place);
    let kind = match suffix.as_rule() {
        Rule::subscripts => {
            let subscripts = children(suffix, Rule::expression).map(|pair| Run::group(origin, pair, depth));
            ExpressionKind::Index { operand: operand.into(), subscripts: subscripts.collect::<Parsed<_>>()? }
        }
        Rule::derivative => {
            let letters = Name { text: spelling(&text[1..]), span: Span { start: place.start + 1, ..place } };
            ExpressionKind::Derivative { operand: operand.into(), letters }
        }
        _ => {
            let digits = text.chars().filter_map(|letter| SUPERSCRIPT_DIGITS.iter().position(|&digit| digit == letter));
            let size = digits.fold(0.0, |size, digit| 10.0 * size + digit as f64);
            let power = if text.starts_with('⁻') { -size } else { size };
            return Ok(raised(operand, Expression { kind: ExpressionKind::Number(power), span: place }));
        }
    };
    Ok(Expression { kind, span })
}
