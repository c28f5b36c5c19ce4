//! Says why the grammar did not match, in the user's terms.

use super::grammar::Rule;
use super::layout::STATEMENT_KEYWORDS;
use super::token::{Token, TokenKind};
use super::{Diagnostic, closest, unsupported_feature};

pub struct Failure<'a> {
    pub tokens: &'a [Token<'a>],
    /// The rule that the tokens should have matched.
    pub entry: Rule,
    /// The furthest byte of the file that the parser reached, and what it looked for there.
    pub place: usize,
    pub expected: &'a [Rule],
}

pub fn explain(failure: &Failure) -> Diagnostic {
    let (before, after) =
        failure.tokens.split_at(failure.tokens.partition_point(|token| token.span.end <= failure.place));
    let stop = Stop { failure, before, after };
    stop.foreign_notation()
        .or_else(|| stop.unsupported())
        .or_else(|| stop.wrong_start())
        .or_else(|| stop.wrong_equals())
        .or_else(|| stop.broken_number())
        .or_else(|| stop.missing_operator())
        .unwrap_or_else(|| stop.unexpected())
}

/// The tokens on either side of the place where the parser stopped.
struct Stop<'a> {
    failure: &'a Failure<'a>,
    before: &'a [Token<'a>],
    after: &'a [Token<'a>],
}

impl Stop<'_> {
    fn expects(&self, rule: Rule) -> bool {
        self.failure.expected.contains(&rule)
    }

    fn expected_keywords(&self) -> impl Iterator<Item = String> {
        self.failure.expected.iter().filter_map(|&rule| keyword(rule))
    }

    /// Habits from papers and from other languages.
    fn foreign_notation(&self) -> Option<Diagnostic> {
        let found = self.after.first()?;
        let previous = self.before.last().map_or("", |token| token.text);
        let next = self.after.get(1).map_or("", |token| token.text);
        let wants_text = self.expects(Rule::text) || !self.expects(Rule::operator);
        let hint = match found.text {
            "\"" => {
                let error = Diagnostic::error(found.span, "this `\"` is never closed");
                return Some(error.hint("end the text with `\"` on the same line"));
            }
            "`" if next == "`" => {
                let error = Diagnostic::error(found.span, "a Markdown code fence is not part of a scheme");
                return Some(error.hint("delete this line"));
            }
            "'" | "‘" | "’" if wants_text => "put text in straight double quotes: `\"data.csv\"`",
            "“" | "”" | "„" | "«" | "»" => "replace curly quotes by straight double quotes: `\"data.csv\"`",
            "'" | "’" | "′" | "″" => "write a derivative with its variable: `u_t`, `u_x`, `u_xx`",
            "∂" => "write a derivative as `u_t`, `u_xx` or `(k*u_x)_x`",
            "∇" | "∆" => "write it out by axis: `u_xx + u_yy`",
            "√" => "write `sqrt(x)`",
            "÷" | "∕" | "⁄" => "write `/`",
            "—" | "‐" | "‑" | "‒" => "write a minus sign as `-`",
            "&" => "write `and`",
            "|" if next == "|" => "write `or`",
            "|" => "write `abs(x)` for an absolute value, and `or` between conditions",
            "!" | "~" if next == "=" => "write `!=`",
            "!" if !self.before.is_empty() && !self.expects(Rule::operator) => "write `not`",
            "%" | "!" => "a comment starts with `#`",
            "/" if previous == "/" || next == "/" => "a comment starts with `#`, and `/` divides",
            ";" => "write one statement a line, with nothing to end it",
            ":" if next == "=" => "write `=`",
            "?" => "write `if(condition, a, b)`",
            "\\" if self.after.get(1).is_none_or(|token| token.starts_line) => {
                "a statement goes on by itself if the line ends in an operator or the next begins with one"
            }
            "\\" | "$" => "LaTeX is not read: write `nu` or `ν` for `\\nu`, and `a/b` for a fraction",
            "{" if previous.ends_with('_') || previous == "^" => "write `u_xx` without braces, and `x^(a + b)`",
            "_" if next == "{" => "write `(u)_xx` without braces",
            "{" | "[" if self.expects(Rule::number) || self.expects(Rule::expression) => "group with round brackets",
            "." if matches!(next, "*" | "/" | "^") => "operators act on every node already: leave out the dot",
            _ => return None,
        };
        Some(Diagnostic::error(found.span, format!("{} cannot stand here", quoted(found))).hint(hint))
    }

    fn unsupported(&self) -> Option<Diagnostic> {
        let found = self.after.first()?;
        if found.text == "periodic" && self.failure.tokens[0].text == "boundary" {
            let error = Diagnostic::error(found.span, "`periodic` belongs to an axis, not to a condition");
            return Some(
                error.hint("write `grid x in [0, 1] cells 64 periodic`, and no `boundary` line for that axis"),
            );
        }
        let is_assigned =
            self.after.get(1).is_some_and(|next| self.before.is_empty() && next.kind == TokenKind::Equals);
        let feature = unsupported_feature(found.text).filter(|_| !is_assigned)?;
        Some(Diagnostic::error(found.span, feature.fault).hint(feature.remedy))
    }

    fn wrong_start(&self) -> Option<Diagnostic> {
        let first = self.failure.tokens.first()?;
        if self.failure.entry == Rule::whole_block_line {
            let is_keyword = self.before.len() == 1 && self.after.first()?.kind == TokenKind::Word;
            if !is_keyword || first.kind != TokenKind::Word || matches!(first.text, "let" | "stage") {
                return None;
            }
            let is_statement = STATEMENT_KEYWORDS.contains(&first.text) || first.text == "factor";
            if !is_statement && closest(first.text, ["let", "stage"]).is_none() {
                return None;
            }
            let error = Diagnostic::error(first.span, format!("a line of a block cannot start with {}", quoted(first)));
            return Some(error.suggest(first.text, ["let", "stage"]).hint(BLOCK_FORM));
        }
        if self.failure.entry != Rule::whole_statement || !self.before.is_empty() {
            return None;
        }
        let error = Diagnostic::error(first.span, format!("a statement cannot start with {}", quoted(first)));
        let has_equals = self.after.iter().any(|token| token.kind == TokenKind::Equals);
        let is_assignment = self.after.get(1).is_some_and(|token| token.kind == TokenKind::Equals);
        let is_rate = first.text.ends_with("_t") || first.text.ends_with("_tt");
        let meant = closest(first.text, STATEMENT_KEYWORDS).or_else(|| {
            STATEMENT_KEYWORDS.into_iter().find(|keyword| first.text.starts_with(keyword)).map(str::to_owned)
        });
        Some(error.hint(match (first.text, meant) {
            ("}", _) => "no block is open here: remove it".to_owned(),
            _ if is_rate && has_equals => "put `equation` before it".to_owned(),
            _ if is_assignment => "put `param` before a constant, or `let` before a named expression".to_owned(),
            ("stage", _) => "a stage belongs between the braces of a `method`".to_owned(),
            ("at" | "cells" | "periodic" | "step" | "start" | "factor" | "order" | "on" | "fit", _) => {
                "keep it on the line of the statement that it belongs to".to_owned()
            }
            (_, Some(keyword)) => format!("did you mean `{keyword}`?"),
            _ if !has_equals && first.text == "(" => "to go on from the line before, begin with an operator".to_owned(),
            _ => format!("a statement starts with one of: {}", STATEMENT_KEYWORDS.join(", ")),
        }))
    }

    fn wrong_equals(&self) -> Option<Diagnostic> {
        let found = self.after.first();
        if self.expects(Rule::equals) {
            let mut earlier = self.before.iter().filter(|_| found.is_none() || self.expects(Rule::operator));
            let double = found.filter(|token| token.text == "==").or_else(|| earlier.find(|token| token.text == "=="));
            if let Some(double) =
                double.filter(|_| !self.expects(Rule::close) || found.is_some_and(|at| at.text == "=="))
            {
                return Some(
                    Diagnostic::error(double.span, "`==` compares, but an equation is needed").hint("write `=`"),
                );
            }
        }
        let found = found.filter(|token| token.kind == TokenKind::Equals && self.expects(Rule::operator))?;
        if self.expects(Rule::close) {
            return Some(Diagnostic::error(found.span, "`=` does not compare").hint("write `==` in a condition"));
        }
        self.before.iter().any(|token| token.kind == TokenKind::Equals).then(|| {
            self.with_form(
                Diagnostic::error(found.span, "the statement has a second `=`").hint("write one statement a line"),
            )
        })
    }

    fn broken_number(&self) -> Option<Diagnostic> {
        match (self.before, self.after) {
            (_, [found, ..]) if found.kind == TokenKind::Number && found.span.start < self.failure.place => {
                Some(Diagnostic::error(found.span, format!("{} is not a number", quoted(found))).hint(NUMBER_FORM))
            }
            ([.., whole], [comma, fraction, ..])
                if [whole.kind, comma.kind, fraction.kind]
                    == [TokenKind::Number, TokenKind::Comma, TokenKind::Number]
                    && comma.span.end == fraction.span.start =>
            {
                let error = Diagnostic::error(whole.span.to(fraction.span), "a number cannot hold a comma");
                Some(error.hint(format!("for a decimal fraction write `{}.{}`", whole.text, fraction.text)))
            }
            _ => None,
        }
    }

    fn missing_operator(&self) -> Option<Diagnostic> {
        let (left, right) = (self.before.last()?, self.after.first()?);
        let touch = left.span.end == right.span.start;
        let is_keyword = right.kind == TokenKind::Word && !touch && {
            let is_expected = |word: &str| self.expected_keywords().any(|keyword| keyword == word);
            let next = self.after.get(1);
            !next.is_some_and(|next| is_expected(next.text))
                && (next.is_some_and(|next| matches!(next.kind, TokenKind::Word | TokenKind::Number))
                    || closest(right.text, self.expected_keywords()).is_some()
                    || right.text == "periodic")
        };
        if !self.expects(Rule::operator) || !left.ends_operand() || !right.starts_operand() || is_keyword {
            return None;
        }
        let message = format!("an operator is missing between {} and {}", quoted(left), quoted(right));
        let error = Diagnostic::error(left.span.to(right.span), message);
        let first = if left.kind == TokenKind::Close { format!("…{}", left.text) } else { left.text.to_owned() };
        let second = if right.kind == TokenKind::Open { "(…)" } else { right.text };
        Some(match (left.kind, right.kind) {
            (TokenKind::Number, TokenKind::Number) => error.hint(NUMBER_FORM).hint("a product needs `*`"),
            (TokenKind::Superscript, TokenKind::Open) => {
                error.hint("write `sin(x)^2` for a power of a function, and `*` for a product")
            }
            (TokenKind::Word, _)
                if ["sin", "cos", "tan", "exp", "log", "ln", "sqrt", "sinh", "cosh", "tanh"].contains(&left.text) =>
            {
                error.hint(format!("a function takes brackets: `{first}({second})`"))
            }
            _ if right.starts_line => error.hint("a product needs `*`; or the line before may be unfinished"),
            _ => error.hint(format!("for a product write `{first}*{second}`")),
        })
    }

    fn unexpected(&self) -> Diagnostic {
        let wanted = self.wanted();
        let error = match (self.before.last(), self.after.first()) {
            (_, Some(found)) => {
                let error = Diagnostic::error(found.span, format!("expected {wanted}, but found {}", quoted(found)));
                error.suggest(found.text, self.expected_keywords())
            }
            (Some(last), None) => Diagnostic::error(last.span, format!("expected {wanted} after {}", quoted(last))),
            (None, None) => Diagnostic::unplaced(format!("expected {wanted}")),
        };
        self.with_form(error)
    }

    fn wanted(&self) -> String {
        let wants_value = [Rule::number, Rule::expression, Rule::argument].into_iter().any(|rule| self.expects(rule));
        let describe = |&rule: &Rule| {
            let text = match rule {
                Rule::number | Rule::expression | Rule::argument | Rule::method_equation | Rule::row => "a value",
                Rule::name | Rule::parameter if !wants_value => "a name",
                Rule::text if !wants_value => "a path in double quotes",
                Rule::method_call | Rule::choice => "the name of a method",
                Rule::operator => "an operator",
                // Inside brackets, this is only the chance that an argument has a name.
                Rule::equals if !(self.expects(Rule::close) && self.expects(Rule::operator)) => "`=`",
                Rule::colon => "`:`",
                Rule::comma => "`,`",
                Rule::open if !wants_value && !self.expects(Rule::operator) => "`(`",
                Rule::close => "`)`",
                Rule::open_square if !self.expects(Rule::operator) => "`[`",
                Rule::close_square => "`]`",
                Rule::open_brace => "`{`",
                _ => return keyword(rule).map(|word| format!("`{word}`")),
            };
            Some(text.to_owned())
        };
        let mut items: Vec<String> = self.failure.expected.iter().filter_map(describe).collect();
        items.sort();
        items.dedup();
        if self.expects(Rule::EOI) {
            items.push("the end of the line".to_owned());
        }
        if self.after.is_empty() && items.len() > 1 {
            items.retain(|item| item != "an operator");
        }
        match items.split_last() {
            Some((last, [])) => last.clone(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
            None => "something else".to_owned(),
        }
    }

    fn with_form(&self, error: Diagnostic) -> Diagnostic {
        let example = match (self.failure.entry, self.failure.tokens[0].text) {
            (Rule::whole_expression, _) => return error,
            (Rule::whole_choice, _) => "`adams_imex(b = 5/6, c = 1/2) start forward_euler`",
            (_, "let") => "`let P = 2*exp(-x)` or `let mean(a, b) = (a + b)/2`",
            (Rule::whole_transform_line, _) => return error.hint(super::statement::TRANSFORM_LINES),
            (Rule::whole_block_line, _) => return error.hint(BLOCK_FORM),
            (_, "use") => "`use \"other.scheme\"`",
            (_, "param") => "`param nu = 1/80`",
            (_, "grid") => "`grid x in [0, 1] cells 64`, perhaps followed by `periodic`",
            (_, "time") => "`time t in [0, 5] step 1e-3`",
            (_, "field") => "`field u, v`",
            (_, "explicit") => "`explicit f = -u*u_x`",
            (_, "implicit") => "`implicit g = nu*u_xx` or `implicit gx along x = u_xx`",
            (_, "equation") => "`equation u_t = f + g`",
            (_, "exact") => "`exact u = exp(-t)*sin(x)`",
            (_, "initial") => "`initial u = sin(x)`",
            (_, "observe") => "`observe mass = integral(u)`",
            (_, "stencil") => {
                "`stencil x, xx order 4`, `stencil x on [-1, 0]`, `stencil x fit [1, x, exp(x)]` or `stencil x(q) = …`"
            }
            (_, "boundary") => "`boundary u = 0`, `boundary u_x = 1 at x = 0` or `boundary u free at x = 1`",
            (_, "method") => "`method name(a, b) order 2 { … }` or `method name = other(a = 1)`",
            (_, "transform") => "`transform name { … }`",
            _ => "`solve with sbdf2`, perhaps followed by `start exact` or `factor x, y`",
        };
        error.hint(format!("the form is {example}"))
    }
}

const BLOCK_FORM: &str = "a line of a block is `let w = …`, `stage y = …` or an equation such as `u[n+1] = …`";
const NUMBER_FORM: &str = "write numbers like `1500`, `0.25` or `1.5e-3`";

/// The word that a rule starts with, if it is a keyword or a clause.
fn keyword(rule: Rule) -> Option<String> {
    let word = match rule {
        Rule::order => "order",
        Rule::functions => "fit",
        Rule::offsets => "on",
        Rule::stage_time => "at",
        Rule::factor_from | Rule::sweeps => "factor",
        Rule::start => "start",
        _ => return format!("{rule:?}").strip_prefix("kw_").map(str::to_owned),
    };
    Some(word.to_owned())
}

fn quoted(token: &Token) -> String {
    const LONGEST: usize = 40;
    let first = token.text.chars().next().unwrap_or_default();
    match token.text.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("`{}…`", &token.text[..cut]),
        // It may be invisible, or look like a character that is allowed.
        None if token.kind == TokenKind::Other && !first.is_ascii_graphic() => {
            format!("`{}` (U+{:04X})", token.text, u32::from(first))
        }
        None => format!("`{}`", token.text),
    }
}
