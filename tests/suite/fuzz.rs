//! Damaged copies of the shipped schemes compile or are refused, and never panic or give a result that is not finite.
//!
//! `SCHEMEC_FUZZ_CASES` and `SCHEMEC_FUZZ_SEED` make a longer or a different run.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use schemec::Scheme;
use std::path::Path;

const WORDS: &[&str] = &[
    "0",
    "1",
    "-1",
    "2",
    "3",
    "1e308",
    "1e-308",
    "0.5",
    "u",
    "v",
    "u_t",
    "u_tt",
    "u_x",
    "u_xx",
    "u_xy",
    "u_xxxx",
    "u_n",
    "x",
    "y",
    "t",
    "dt",
    "dx",
    "exact",
    "forcing(u)",
    "u[n]",
    "u[n-1]",
    "u[n+1]",
    "u[i+1]",
    "u[j-2]",
    "f",
    "g",
    "g.x",
    "integral(u)",
    "(u*u_x)_x",
    "(u else 0)",
    "if(x < t, u, 1/0)",
    "sqrt(-u)",
    "+",
    "-",
    "*",
    "/",
    "^",
    "(",
    ")",
    "=",
    ",",
    "\n",
    "periodic",
    "free",
    "implicit",
    "explicit",
];

const LINES: &[&str] = &[
    "stencil x order 6",
    "stencil xx on [-1, 0, 1, 2]",
    "stencil x on [1, 2]",
    "stencil x(q) = q_x + q[n]",
    "stencil xx fit [1, x, exp(x)]",
    "stencil y(q) = q[j+1] - q[i-1] else q",
    "boundary u_n = u[n]^2",
    "boundary u free",
    "boundary u_xx = t",
    "boundary u = u_x + v",
    "boundary v = u[i+1]",
    "grid y in [0, 1] cells 3",
    "grid z in [0, 1] cells 2 periodic",
    "observe w = u_t + u_x",
    "observe m = maximum(u - integral(u))",
    "observe p = at(u[n-2], x = 0)",
    "initial u_t = 0",
    "exact u = x*t",
    "implicit g along x = u_xx",
];

const METHODS: &[&str] = &[
    "rk4",
    "sbdf3",
    "crank_nicolson",
    "cnab2 start exact",
    "ssp433",
    "douglas",
    "peaceman_rachford",
    "bdf2 factor x, y",
    "theta(0)",
    "laplace_fd",
    "laplace_fv",
];

#[derive(Clone, Debug)]
enum Damage {
    Replace(Index, &'static str),
    Copy { from: Index, to: Index },
    DropLine(Index),
    AddLine(&'static str),
}

/// The shipped schemes without their comments, and with the files that they use written in.
fn corpus() -> Vec<String> {
    fn flattened(path: &Path) -> Vec<String> {
        let text = std::fs::read_to_string(path).unwrap();
        let mut lines: Vec<String> =
            text.lines().filter(|line| !line.starts_with('#') && !line.is_empty()).map(String::from).collect();
        while let Some(position) = lines.iter().position(|line| line.starts_with("use ")) {
            let used = flattened(&path.with_file_name(lines.remove(position).split('"').nth(1).unwrap()));
            let key =
                |line: &str| line.split(' ').take(if line.starts_with("solve") { 1 } else { 2 }).collect::<String>();
            let is_replaced = |line: &String| {
                ["param", "grid", "time", "solve"].iter().any(|word| line.starts_with(word))
                    && lines.iter().any(|own| key(own) == key(line))
            };
            lines = [used.into_iter().filter(|line| !is_replaced(line)).collect(), lines.clone()].concat();
        }
        lines
    }
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("schemes")).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    paths.sort();
    paths.iter().map(|path| flattened(path).join("\n")).collect()
}

fn damaged(text: String, damage: &Damage) -> String {
    let mut words: Vec<&str> = text
        .as_bytes()
        .chunk_by(|a, b| {
            [a, b].iter().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(byte) || !byte.is_ascii())
        })
        .map(|word| std::str::from_utf8(word).unwrap())
        .collect();
    // Most damage to a keyword or a space would stop at the parser.
    let operands: Vec<usize> =
        (1..words.len()).filter(|&index| words[index - 1] != "\n" && !words[index].trim().is_empty()).collect();
    match damage {
        Damage::Replace(at, word) => words[*at.get(&operands)] = word,
        Damage::Copy { from, to } => words[*to.get(&operands)] = words[*from.get(&operands)],
        Damage::AddLine(line) => words.extend(["\n", line]),
        Damage::DropLine(at) => {
            let mut lines: Vec<&str> = text.lines().collect();
            lines.remove(at.index(lines.len()));
            return lines.join("\n");
        }
    }
    words.concat()
}

#[test]
fn damaged_schemes_never_panic() {
    let setting = |name, default| std::env::var(name).map_or(default, |value: String| value.parse().unwrap());
    let (cases, seed) = (setting("SCHEMEC_FUZZ_CASES", 1500), setting("SCHEMEC_FUZZ_SEED", 1));
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(seed.into()),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let damage = prop_oneof![
        4 => (any::<Index>(), select(WORDS)).prop_map(|(at, word)| Damage::Replace(at, word)),
        2 => any::<[Index; 2]>().prop_map(|[from, to]| Damage::Copy { from, to }),
        1 => any::<Index>().prop_map(Damage::DropLine),
        3 => select(LINES).prop_map(Damage::AddLine),
    ];
    let texts = (select(corpus()), prop::collection::vec(damage, 1..3))
        .prop_map(|(text, damages)| damages.iter().fold(text, damaged));
    let compiled = std::cell::Cell::new(0);
    let outcome =
        TestRunner::new(config).run(&(texts, 1..9usize, prop::option::of(select(METHODS))), |(text, cells, method)| {
            let scheme = Scheme::from_text("damaged", &text).threads(1);
            let scheme = if text.contains("grid") { scheme.cells(&[cells]) } else { scheme };
            let report = method.into_iter().fold(scheme, Scheme::method).compile().and_then(|mut simulation| {
                compiled.set(compiled.get() + 1);
                (0..4).try_for_each(|_| simulation.step())?;
                simulation.report()
            });
            match report {
                Ok(report) => prop_assert!(
                    report
                        .observed
                        .values()
                        .chain(report.errors.values().map(|norms| &norms.l2))
                        .all(|value| value.is_finite())
                ),
                Err(error) => prop_assert!(!error.to_string().is_empty()),
            }
            Ok(())
        });
    outcome.unwrap();
    assert!(compiled.get() > cases / 10, "only {compiled:?} of the damaged schemes reached the runtime");
}
