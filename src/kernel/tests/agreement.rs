//! Random kernels give the same bits on every back end.

use super::*;
use crate::grid::FlushSubnormals;
use crate::symbolic::Function;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const ROW_STRIDE: isize = 96;
const MAX_ROWS: usize = 3;
/// The values that belong to one stream, and where its first node lies among them.
const REGION: usize = 7 * ROW_STRIDE as usize;
const FIRST_NODE: usize = 2 * ROW_STRIDE as usize;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn back_ends_agree(
        seed: u64,
        operations in prop_oneof![20 => 0..12_usize, 10 => 12..120_usize, 1 => 500..1500_usize],
        inputs in prop_oneof![1..5_usize, 5..45_usize],
        outputs in prop_oneof![4 => 1..4_usize, 1 => 4..40_usize],
        flush: bool,
    ) {
        let mut random = Random(seed);
        let kernel = random_kernel(&mut random, operations, inputs, outputs);
        let codes: Vec<_> = compiled(&kernel).collect();
        for nodes in [1, 2 + random.below(7), 1 + random.below(70)] {
            let rows = 1 + random.below(MAX_ROWS);
            let rarity = random.pick(&[4, 100, usize::MAX]);
            let memory: Vec<_> = (0..REGION * (inputs + outputs)).map(|_| number(&mut random, rarity)).collect();
            let starts: Vec<_> = (0..inputs + outputs).map(|k| k * REGION + FIRST_NODE + random.below(8)).collect();
            let mut outcomes = codes.iter().map(|(backend, code, id)| {
                let mut memory = memory.clone();
                let base = memory.as_mut_ptr();
                let pointers: Vec<_> = starts.iter().map(|&start| base.wrapping_add(start)).collect();
                let _flush = flush.then(FlushSubnormals::new);
                // SAFETY: each region has room for the rows, the offsets and the slack.
                let finite = unsafe { code.call(*id, &pointers, nodes, rows) };
                (backend, memory, finite)
            });
            let (_, expected, expected_finite) = outcomes.next().unwrap();
            for (backend, memory, finite) in outcomes {
                let difference = memory.iter().zip(&expected).enumerate().find(|(_, (a, b))| !same_bits(**a, **b));
                prop_assert_eq!(difference, None, "{:?}, {} x {}\n{}", backend, nodes, rows, kernel);
                prop_assert_eq!(finite, expected_finite, "{:?}, {} x {}\n{}", backend, nodes, rows, kernel);
            }
        }
    }
}

fn number(random: &mut Random, rarity: usize) -> f64 {
    if random.below(rarity) == 0 { random.pick(&AWKWARD) } else { random.between(-2.0, 2.0) }
}

fn random_kernel(random: &mut Random, operations: usize, inputs: usize, outputs: usize) -> Kernel {
    let mut builder = Builder::new();
    let mut values = Vec::new();
    for _ in 0..inputs {
        let stream =
            builder.stream(Stream { advances: random.below(4) > 0, row_stride: random.pick(&[0, ROW_STRIDE]) });
        for _ in 0..=random.below(4) {
            let offset = random.pick(&[0, 0, 1, -1, 2, -3, 7, -9]) + random.pick(&[0, 0, 0, 1, -1]) * ROW_STRIDE;
            values.push(builder.load(stream, offset));
        }
        values.push(builder.constant(number(random, 20)));
    }
    let outputs: Vec<_> =
        (0..outputs).map(|_| builder.stream(Stream { advances: true, row_stride: ROW_STRIDE })).collect();
    values.extend(outputs.iter().map(|&output| builder.load(output, 0)));
    let leaves = values.len();
    for _ in 0..operations {
        let value = operation(&mut builder, random, &values);
        values.push(value);
    }
    // Taking every value in again keeps them all alive, which forces spills.
    let total = values[leaves..].iter().rev().fold(values[0], |total, &value| {
        let is_tame = builder.call(Function::Abs, &[value]);
        let is_tame = builder.compare(Comparison::Less, is_tame, 1e3);
        let sum = builder.add(total, value);
        builder.select(is_tame, sum, total)
    });
    for output in outputs {
        let candidates = [total, values[values.len() - 1], random.pick(&values)];
        let value = random.pick(&candidates);
        builder.store(output, 0, value);
        if random.below(2) == 0 {
            builder.watch(value);
        }
    }
    builder.finish()
}

fn operation(builder: &mut Builder, random: &mut Random, values: &[Value]) -> Value {
    let recent = &values[values.len().saturating_sub(4)..];
    let [a, b, c] = [(); 3].map(|()| if random.below(2) == 0 { random.pick(recent) } else { random.pick(values) });
    match random.below(11) {
        0 => builder.add(a, b),
        1 => builder.sub(a, b),
        2 => builder.mul(a, b),
        3 => builder.div(a, b),
        4 => builder.neg(a),
        5 => builder.mul_add(a, b, c),
        6 => builder.mul_sub(a, b, c),
        7 => builder.neg_mul_add(a, b, c),
        8 => {
            let condition = condition(builder, random, [a, b, c]);
            builder.select(condition, a, b)
        }
        9 => builder.call(random.pick(&[Function::Min, Function::Max]), &[a, b]),
        _ => {
            let function = Function::named(random.pick(&Function::names().collect::<Vec<_>>())).unwrap();
            builder.call(function, &[a, b][..function.arity()])
        }
    }
}

fn condition(builder: &mut Builder, random: &mut Random, [a, b, c]: [Value; 3]) -> Value {
    let comparisons = [Comparison::Less, Comparison::LessOrEqual, Comparison::Equal, Comparison::NotEqual];
    let first = builder.compare(random.pick(&comparisons), a, b);
    let second = builder.compare(random.pick(&comparisons), c, a);
    match random.below(5) {
        0 => builder.and(first, second),
        1 => builder.or(first, second),
        2 => builder.not(first),
        _ => first,
    }
}
