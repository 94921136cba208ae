//! Control flow as deep as SPIR-V's universal limits allow, and very wide.

use crate::support::{gpu_without_layer, map, on_small_stack};

const DEEPEST: u32 = 1023;

fn assert_maps(source: String, inputs: Vec<u32>, expected: impl Fn(u32) -> u32) {
    let expected = Vec::from_iter(inputs.iter().map(|&input| expected(input)));
    let results = on_small_stack(move || map(&gpu_without_layer(&[]), "uint", &source, &inputs));
    assert_eq!(results, expected);
}

fn joined(count: u32, text: impl Fn(u32) -> String) -> String {
    (0..count).map(text).collect()
}

/// `map` puts the call inside one more `if`, but the limit is for each function.
#[test]
fn a_chain_of_else_if() {
    let chain = joined(DEEPEST, |case| {
        format!("if (x == {case}) y = x * {}; else ", case + 2)
    });
    let source = format!("uint f(uint x) {{ uint y; {chain} y = 1; return y; }}");
    assert_maps(source, (0..DEEPEST + 2).collect(), |x| {
        if x < DEEPEST { x * (x + 2) } else { 1 }
    });
}

#[test]
fn conditions_inside_each_other_in_functions_that_call_each_other() {
    let function = |name: &str, innermost: &str| {
        let opening = joined(DEEPEST, |level| format!("if (x > {level}) {{ y++; "));
        let closing = joined(DEEPEST, |_| "} else y += 10000;".to_owned());
        format!("uint {name}(uint x) {{ uint y = 0; {opening} {innermost} {closing} return y; }}")
    };
    let source = function("inner", "") + &function("f", &format!("y += inner(x - {DEEPEST});"));
    let inputs = (0..2 * DEEPEST + 9).step_by(3).collect();
    assert_maps(source, inputs, |x| {
        if x < 2 * DEEPEST {
            x + 10000
        } else {
            2 * DEEPEST
        }
    });
}

#[test]
fn loops_inside_each_other() {
    let opening = joined(DEEPEST - 1, |level| {
        format!("for (; y == {level} && x > y;) {{ y++; ")
    });
    let source = format!(
        "uint f(uint x) {{ uint y = 0; {opening} {} return y; }}",
        "}".repeat(DEEPEST as usize - 1)
    );
    assert_maps(source, (0..DEEPEST + 9).step_by(5).collect(), |x| {
        x.min(DEEPEST - 1)
    });
}

#[test]
fn counted_loops_inside_each_other() {
    let depth = 300;
    let opening = joined(depth, |level| {
        format!("for (uint i{level} = 0; i{level} < uint(x > {level}); i{level}++) {{")
    });
    let source = format!(
        "uint f(uint x) {{ uint y = 0; {opening} {} return y; }}",
        "y++; }".repeat(depth as usize)
    );
    assert_maps(source, (0..depth + 9).collect(), |x| x.min(depth));
}

#[test]
fn loops_whose_first_exit_only_some_invocations_reach() {
    let depth = 40;
    let level = |level| {
        format!(
            "for (uint i{level} = 0;; i{level}++) {{ if (x == {level}) {{ if (i{level} == 0) break; }}"
        )
    };
    let closing = "y++; if (x < 1000) break; }".repeat(depth as usize);
    let source = format!(
        "uint f(uint x) {{ uint y = 0; {} {closing} return y; }}",
        joined(depth, level)
    );
    assert_maps(source, (0..depth + 3).collect(), |x| x.min(depth));
}

#[test]
fn a_long_chain_of_calls() {
    let chain = joined(2000, |level| {
        format!("uint f{}(uint x) {{ return f{level}(x) + 3; }}", level + 1)
    });
    let source = format!(
        "uint f0(uint x) {{ return x * x; }} {chain} uint f(uint x) {{ return f2000(x); }}"
    );
    assert_maps(source, (0..40).collect(), |x| x * x + 6000);
}

#[test]
fn a_switch_with_thousands_of_cases() {
    let count = 3000;
    let cases = joined(count, |case| {
        format!("case {case}: y = {}u; break;", case.wrapping_mul(case) ^ 5)
    });
    let source = format!("uint f(uint x) {{ uint y = 1; switch (x) {{ {cases} }} return y; }}");
    assert_maps(source, (0..count + 200).step_by(97).collect(), |x| {
        if x < count { (x * x) ^ 5 } else { 1 }
    });
}
