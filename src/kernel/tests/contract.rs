//! What callers are promised, on small kernels with known answers.

use super::*;

/// Stores `x[0] / y[0]` over `x`, and watches it.
fn quotient() -> Kernel {
    let mut builder = Builder::new();
    let [x, y] = [ALONG_ROW; 2].map(|stream| builder.stream(stream));
    let (a, b) = (builder.load(x, 0), builder.load(y, 0));
    builder.add(a, 7.0);
    let (first, again) = (builder.div(a, b), builder.div(a, b));
    builder.store(x, 0, first);
    builder.watch(again);
    builder.finish()
}

#[test]
fn repeated_and_unused_instructions_are_dropped() {
    insta::assert_snapshot!(quotient(), @r"
    stream s0: 1 per node, 0 per row
    stream s1: 1 per node, 0 per row
    v0 = s0[0]
    v1 = s1[0]
    v2 = v0 / v1
    s0[0] = v2
    watch v2
    ");
}

#[test]
fn equal_kernels_share_an_id() {
    let mut compiler = Compiler::new(Backend::Interpreter);
    let ids = [quotient(), Builder::new().finish(), quotient()].map(|kernel| compiler.add(kernel));
    assert!(ids[0] == ids[2] && ids[0] != ids[1]);
    assert_eq!(compiler.finish().unwrap().kernel(ids[2]), &quotient());
}

#[test]
fn watch_sees_every_node_and_nothing_past_the_row() {
    for (backend, code, id) in compiled(&quotient()) {
        for nodes in 0..45 {
            let (large, ones) = (vec![f64::MAX; nodes], vec![1.0; nodes]);
            assert!(run_row(&code, id, [&large, &ones]).1, "{backend:?}, {nodes} nodes");
            for node in 0..nodes {
                let mut divisors = ones.clone();
                divisors[node] = [0.0, f64::NAN][node % 2];
                assert!(!run_row(&code, id, [&large, &divisors]).1, "{backend:?}, node {node} of {nodes}");
            }
        }
    }
}

#[test]
fn loads_come_before_stores() {
    let mut builder = Builder::new();
    let [x, y] = [ALONG_ROW; 2].map(|stream| builder.stream(stream));
    for (from, to) in [(x, y), (y, x)] {
        let value = builder.load(from, 0);
        builder.store(to, 0, value);
    }
    for (backend, code, id) in compiled(&builder.finish()) {
        let ([first, second], _) = run_row(&code, id, [&[1.0; 43], &[2.0; 43]]);
        assert_eq!((first, second), (vec![2.0; 43], vec![1.0; 43]), "{backend:?}");
    }
}

#[test]
fn a_single_node_may_store_to_a_stream_that_stands_still() {
    let mut builder = Builder::new();
    let state = builder.stream(Stream { advances: false, row_stride: 0 });
    let value = builder.load(state, 0);
    let doubled = builder.add(value, value);
    builder.store(state, 0, doubled);
    for (backend, code, id) in compiled(&builder.finish()) {
        assert_eq!(run_row(&code, id, [&[1.5]]).0, [[3.0]], "{backend:?}");
    }
}

#[test]
fn listings_show_the_arithmetic() {
    for (backend, code, id) in compiled(&quotient()) {
        assert!(code.cranelift_ir(id).contains("fdiv"));
        assert_eq!(code.machine_code(id).contains("div"), backend != Backend::Interpreter);
    }
}

#[test]
fn offsets_out_of_reach_are_refused() {
    let mut builder = Builder::new();
    let stream = builder.stream(ALONG_ROW);
    let far = builder.load(stream, 1 << 29);
    builder.watch(far);
    let mut compiler = Compiler::new(Backend::best());
    compiler.add(builder.finish());
    assert!(matches!(compiler.finish(), Err(KernelError::TooFarApart)));
}

#[test]
#[should_panic(expected = "v0 is used as a condition")]
fn a_number_is_no_condition() {
    let mut builder = Builder::new();
    let number = builder.constant(2.0);
    builder.select(number, number, number);
    builder.finish();
}
