//! Text in, tree or message out.

use super::tree::*;
use super::*;

fn parse(text: &str) -> Result<Vec<Statement>, Vec<String>> {
    let mut sources = Sources::default();
    let file = sources.add("test.scheme", text);
    parse_file(&sources, file).map_err(|errors| errors.iter().map(|error| error.render(&sources, false)).collect())
}

fn only(text: &str) -> StatementKind {
    let mut statements = parse(text).unwrap_or_else(|errors| panic!("{}", errors.concat()));
    assert_eq!(statements.len(), 1, "{text}");
    statements.remove(0).kind
}

/// The tree in prefix notation.
fn show(expression: &Expression) -> String {
    let node = |head: &str, parts: Vec<String>| format!("({head} {})", parts.join(" "));
    let all = |operands: &[Expression]| operands.iter().map(show).collect::<Vec<_>>();
    match &expression.kind {
        ExpressionKind::Number(value) => value.to_string(),
        ExpressionKind::Name(name) => name.clone(),
        ExpressionKind::Text(text) => format!("{text:?}"),
        ExpressionKind::Negate(operand) => node("-", vec![show(operand)]),
        ExpressionKind::Not(operand) => node("not", vec![show(operand)]),
        ExpressionKind::Sum(terms) => node("+", all(terms)),
        ExpressionKind::And(operands) => node("and", all(operands)),
        ExpressionKind::Or(operands) => node("or", all(operands)),
        ExpressionKind::Product(factors) => node(
            "*",
            factors
                .iter()
                .map(|each| format!("{}{}", if each.divides { "/" } else { "" }, show(&each.value)))
                .collect(),
        ),
        ExpressionKind::Power { base, exponent } => node("^", vec![show(base), show(exponent)]),
        ExpressionKind::Compare { relation, left, right } => {
            node(&format!("{relation:?}"), vec![show(left), show(right)])
        }
        ExpressionKind::Call { callee, arguments } => {
            let label = |each: &Argument| each.name.as_ref().map_or(String::new(), |name| format!("{}=", name.text));
            node(&callee.text, arguments.iter().map(|each| label(each) + &show(&each.value)).collect())
        }
        ExpressionKind::Derivative { operand, letters } => node(&format!("_{}", letters.text), vec![show(operand)]),
        ExpressionKind::Index { operand, subscripts } => format!("{}[{}]", show(operand), all(subscripts).join(" ")),
        ExpressionKind::Fallback { preferred, otherwise } => node("else", vec![show(preferred), show(otherwise)]),
    }
}

#[test]
fn expressions_group_as_in_mathematics() {
    for (text, tree) in [
        ("-2^2 + 2**3**2 + 2^-1*3²", "(+ (- (^ 2 2)) (^ 2 (^ 3 2)) (* (^ 2 (- 1)) (^ 3 2)))"),
        ("a - b/c*d - -e", "(+ a (- (* b /c d)) (- (- e)))"),
        (".5 + 5. + 1E-3 + 1d-3 + 2e−1", "(+ 0.5 5 0.001 0.001 0.2)"),
        ("ν·u_xx\u{a0}− 2×π*x₀⁻¹", "(+ (* ν u_xx) (- (* 2 pi (^ x₀ -1))))"),
        ("if(not a < b and c ≥ 1 or d, 1, 0)", "(if (or (and (not (Less a b)) (GreaterOrEqual c 1)) d) 1 0)"),
        ("(k(u[n])*u_x)_x[i-1, j]_y^2", "(^ (_y (_x (* (k u[n]) u_x))[(+ i (- 1)) j]) 2)"),
        ("a + b else c else d", "(else (+ a b) (else c d))"),
        ("g.x(h) + table(\"a#.csv\", column = \"u\")", "(+ (g.x h) (table \"a#.csv\" column=\"u\"))"),
        ("not*order + android - or", "(+ (* not order) android (- or))"),
        ("a + # note\n\n b\n # note\n * (c\n)\n else\n d", "(else (+ a (* b c)) d)"),
    ] {
        let StatementKind::Let(definition) = only(&format!("let it = {text}")) else { panic!("{text}") };
        assert_eq!(show(&definition.value), tree);
    }
}

#[test]
fn spans_hold_brackets_but_no_comments() {
    let mut sources = Sources::default();
    let file = sources.add("--dt", " (dx + 1) * 2  # note");
    let value = parse_expression(&sources, file).unwrap();
    let ExpressionKind::Product(factors) = &value.kind else { panic!("{value:?}") };
    assert_eq!([value.span, factors[0].value.span].map(|span| sources.snippet(span)), ["(dx + 1) * 2", "(dx + 1)"]);
}

#[test]
fn keywords_are_names_elsewhere() {
    let StatementKind::Time(time) = only("time t in [start, time] step step") else { panic!() };
    assert_eq!([&time.start, &time.end, &time.step.unwrap()].map(show), ["start", "time", "step"]);
    let StatementKind::Grid(grid) = only("grid x in [0, in] cells periodic periodic") else { panic!() };
    assert_eq!((show(&grid.cells).as_str(), grid.periodic), ("periodic", true));
    let StatementKind::Boundary(boundary) = only("boundary free =\n exact\n + at at x = 1") else { panic!() };
    let Condition::Holds(equality) = boundary.condition else { panic!() };
    assert_eq!([&equality.right, &boundary.side.unwrap().value].map(show), ["(+ exact at)", "1"]);
}

#[test]
fn a_second_equals_sign_starts_a_new_equation() {
    let text =
        "method m(a, w = 1/2) order 2\n{\n let c = 1\n stage y at 1/2 = a\n - b factor from u[n]\n -u[n+1] +\n y = 0 }";
    let StatementKind::Method(Method { parameters, order, body, .. }) = only(text) else { panic!() };
    let MethodBody::Block { lets, equations } = body else { panic!() };
    assert_eq!((parameters.len(), lets.len(), show(&order.unwrap()).as_str()), (2, 1, "2"));
    let [stage, last] = equations.as_slice() else { panic!("{equations:?}") };
    assert_eq!(stage.stage.as_ref().unwrap().text, "y");
    let parts =
        [&stage.equality.left, stage.at.as_ref().unwrap(), &stage.equality.right, stage.factor_from.as_ref().unwrap()];
    assert_eq!(parts.map(show), ["y", "(* 1 /2)", "(+ a (- b))", "u[n]"]);
    assert_eq!(show(&last.equality.left), "(+ (- u[(+ n 1)]) y)");
}

#[test]
fn clauses_come_in_either_order() {
    for text in ["theta(w = 1) start exact factor y, x", "theta(1) factor y, x start exact"] {
        let mut sources = Sources::default();
        let file = sources.add("--method", text);
        let solve = parse_solve(&sources, file).unwrap();
        assert_eq!(
            [&solve.method.name.text, &solve.start.unwrap().name.text, &solve.factor[1].text],
            ["theta", "exact", "x"]
        );
    }
    for text in ["stencil x, xx fit [1, x] on [0, 1, 2]", "stencil x, xx on [0, 1, 2] fit [1, x]"] {
        let StatementKind::Stencil(Stencil { rule: StencilRule::Fit { functions, offsets }, .. }) = only(text) else {
            panic!()
        };
        assert_eq!((functions.len(), offsets.unwrap().len()), (2, 3));
    }
}

const EVERY_STATEMENT: &str = "use \"other.scheme\"
param nu = 1/80
grid x in [0, 2*pi] cells 64 periodic
time t in [0, 5]
field u,
  v
let mean(a, b) = (a + b)/2
explicit f = -u*u_x
implicit gx along x = (nu*u_x)_x
equation u_t = f + gx
exact u = if(x < 1 and t >= 0, 1, 0)
initial u_t = exact
observe mass = at(u, x = 0.5)
stencil xx order 4
stencil x on [-1, 0]
stencil x(q) = (q - q[i-1])/dx else 0
boundary u free at x = 1
method m { u[n+1] = u[n] + dt*f(u[n]) }
method other = m()
transform mine(terms = 40) {
  equation u_t = u_xx
  let r = sqrt(s)
  on x: U[i-1] + U[i+1] = 2*cosh(r*dx)*U
}
solve with m start exact
";

#[test]
fn every_statement_parses_with_any_line_ends() {
    for end in ["\n", "\r\n", "\r", " # note\n\n"] {
        assert_eq!(parse(&EVERY_STATEMENT.replace('\n', end)).unwrap().len(), 20);
    }
}

#[test]
fn faults_are_explained() {
    for (text, says) in [
        ("equation u_t = u_xx - 2u", "`2*u`"),
        ("equation u_t = 2 u", "`2*u`"),
        ("boundary u = 2 t at x = 0", "`2*t`"),
        ("let a = 2(x + 1)", "`2*(…)`"),
        ("let a = 2πx", "`2*πx`"),
        ("let a = sin x", "`sin(x)`"),
        ("let a = sin²(x)", "`sin(x)^2`"),
        ("let a = sin(x", "`(` is never closed"),
        ("let a = x)", "closes no bracket"),
        ("grid x in [0, 1) cells 4", "`[` is closed by `)`"),
        ("grid x in [0, 1] cell 4", "did you mean `cells`?"),
        ("grid x in [0, 1] cells 4 periodc", "did you mean `periodic`?"),
        ("grid x in [0, 1]", "expected `cells` after `]`"),
        ("time t in [0, 1] dt 0.1", "expected `step` or the end of the line, but found `dt`"),
        ("paramter a = 1", "did you mean `param`?"),
        ("boundry u = 0", "did you mean `boundary`?"),
        ("nu = 1", "put `param` before"),
        ("u_t = u_xx", "put `equation` before"),
        ("param a == 1", "write `=`"),
        ("equation u_t == u_xx", "write `=`"),
        ("let a = if(x = 1, 1, 0)", "write `==`"),
        ("let a = if(x + 1 = 1, 1, 0)", "write `==`"),
        ("let a = if(0 < x < 1, 1, 0)", "cannot be chained"),
        ("use “a.scheme”", "curly quotes"),
        ("use 'a.scheme'", "double quotes"),
        ("use \"a.scheme", "never closed"),
        ("equation u' = u", "`u_t`"),
        ("equation ∂u/∂t = u", "`u_t`"),
        ("equation u_t = u_{xx}", "without braces"),
        ("equation u_t = u²_x", "`(u^2)_x`"),
        ("param a = 0,5", "`0.5`"),
        ("param a = 1.2.3", "not a number"),
        ("param a = 1e999", "out of the range"),
        ("param a = 1;", "one statement a line"),
        ("param a = 1 +", "expected a value after `+`"),
        ("param a = b = 1", "second `=`"),
        ("param = 1", "expected a name, but found `=`"),
        ("solve rk4", "expected `with`"),
        ("stencil x oder 4", "did you mean `order`?"),
        ("method m {\n u[n+1] = u[n]\nsolve with m", "`{` is never closed"),
        ("method m {\n stag y = u[n]\n}", "did you mean `stage`?"),
        ("method m {\n param a = 1\n}", "cannot start with `param`"),
        ("transform m { stage y = 1 }", "not in a transform"),
        ("```", "code fence"),
    ] {
        let errors = parse(text).expect_err(text);
        assert!(errors.len() == 1 && errors[0].contains(says), "{text} should say {says}:\n{}", errors.concat());
    }
}

#[test]
fn each_faulty_statement_is_reported() {
    let errors = parse("param a = (1\nparam b = 2 *\nfield u\nmethod m {\n y = 2u\n z = 3 }\nfeild v").unwrap_err();
    assert_eq!(errors.len(), 4, "{}", errors.concat());
    for (error, place) in errors.iter().zip([":1:11", ":2:13", ":5:6", ":7:1"]) {
        assert!(error.contains(place), "{error}");
    }
}

#[test]
fn nesting_is_limited_within_a_small_stack() {
    let check = || {
        for (open, close) in
            [("(", ")"), ("f(", ")"), ("u[", "]"), ("-", ""), ("not ", ""), ("2^", ""), ("1 else ", ""), ("", "[i]")]
        {
            let nested =
                |depth: usize, inner: &str| format!("let a = {}{inner}{}", open.repeat(depth), close.repeat(depth));
            assert!(parse(&nested(MAX_NESTING, "x")).is_ok(), "{open}");
            assert!(parse(&nested(MAX_NESTING, "x y")).is_err(), "{open}");
            assert!(parse(&nested(20_000, "x")).unwrap_err()[0].contains("nested"), "{open}");
        }
        assert!(parse(&format!("let a = 1{}", "\n + x*y".repeat(20_000))).is_ok());
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn damaged_text_is_parsed_or_refused() {
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % bound
    };
    let pieces: Vec<&str> =
        "( ) [ ] { } = == \n \r # \" , . _ - ^ ² ⁻ · π 1e 2 ' \t \u{301} \u{200b} 漢 not else stage at"
            .split(' ')
            .collect();
    let mut refused = 0;
    for _ in 0..3000 {
        let mut text = EVERY_STATEMENT.to_owned();
        for _ in 0..=below(8) {
            let start = text.floor_char_boundary(below(text.len()));
            let end = text.floor_char_boundary(start + below(4));
            text.replace_range(start..end, &format!("{}{}", pieces[below(pieces.len())], ["", " "][below(2)]));
        }
        if let Err(errors) = parse(&text) {
            refused += 1;
            let is_clear = |error: &String| error.contains("test.scheme:") && !error.contains("something else");
            assert!(errors.iter().all(is_clear), "{}", errors.concat());
        }
    }
    assert!((2000..3000).contains(&refused), "{refused}");
}
