//! Divergent control flow: neighbouring invocations take different paths, and each is compared with plain Rust.

use crate::support::{assert_pixels, gpu, map, shade};

#[track_caller]
fn check(source: &str, reference: impl Fn(u32) -> u32) {
    // Runs of equal inputs add subgroups in which every lane agrees.
    let inputs: Vec<u32> = (0..203).chain([6; 64]).chain([27; 64]).collect();
    for (input, got) in inputs.iter().zip(map(&gpu(&[]), "uint", source, &inputs)) {
        assert_eq!(
            got,
            reference(*input),
            "f({input}): got on the left, expected on the right"
        );
    }
}

#[test]
fn nested_branches_and_early_returns() {
    check(
        "uint f(uint x) {
            uint y = 1;
            if (x % 2 == 0) {
                if (x % 3 == 0) return 1000 + x;
                y = 2;
            } else if (x > 100) {
                y = x > 150 ? 3 : 4;
            }
            return y * x;
        }",
        |x| match x {
            _ if x % 6 == 0 => 1000 + x,
            _ if x % 2 == 0 => 2 * x,
            151.. => 3 * x,
            101.. => 4 * x,
            _ => x,
        },
    );
}

#[test]
fn each_invocation_leaves_a_loop_with_its_own_values() {
    check(
        "uint f(uint x) {
            uint steps = 0, peak = x;
            while (x > 1) {
                x = x % 2 == 0 ? x / 2 : 3 * x + 1;
                peak = max(peak, x);
                steps++;
            }
            return peak * 1000 + steps;
        }",
        |mut x: u32| {
            let mut steps = 0;
            let mut peak = x;
            while x > 1 {
                x = if x.is_multiple_of(2) {
                    x / 2
                } else {
                    3 * x + 1
                };
                peak = peak.max(x);
                steps += 1;
            }
            peak * 1000 + steps
        },
    );
}

#[test]
fn break_continue_and_return_inside_nested_loops() {
    check(
        "uint f(uint x) {
            uint sum = 0;
            for (uint i = 0; i < 9; i++) {
                if ((x >> i & 1) == 1) continue;
                uint j = 0;
                do {
                    if (i * j > x) break;
                    sum += i + j;
                    if (sum == 40) return 9999 + i;
                } while (++j < x % 5);
                if (sum > x) break;
            }
            return sum;
        }",
        |x| {
            let mut sum = 0;
            for i in (0..9).filter(|i| (x >> i) & 1 == 0) {
                for j in (0..(x % 5).max(1)).take_while(|j| i * j <= x) {
                    sum += i + j;
                    if sum == 40 {
                        return 9999 + i;
                    }
                }
                if sum > x {
                    break;
                }
            }
            sum
        },
    );
}

#[test]
fn a_switch_falls_through_and_continues_its_loop() {
    check(
        "uint f(uint x) {
            uint sum = 0;
            for (uint i = 0; i < 3; i++) {
                switch ((x + i) % 7) {
                    case 0: sum += 1;
                    case 1: sum += 10; break;
                    case 2: case 5: continue;
                    default: sum += 100;
                    case 6: sum += 1000;
                }
                sum *= 2;
            }
            return sum;
        }",
        |x| {
            (x..x + 3).fold(0, |sum, selector| match selector % 7 {
                0 => (sum + 11) * 2,
                1 => (sum + 10) * 2,
                2 | 5 => sum,
                6 => (sum + 1000) * 2,
                _ => (sum + 1100) * 2,
            })
        },
    );
}

#[test]
fn values_that_swap_round_a_loop_do_not_overwrite_each_other() {
    check(
        "uint f(uint x) {
            uint a = 1, b = 2, c = 3;
            for (uint i = 0; i < x; i++) { uint first = a; a = b; b = c; c = first; }
            return a * 100 + b * 10 + c;
        }",
        |x| [123, 231, 312][x as usize % 3],
    );
}

#[test]
fn side_effects_short_circuit_through_out_parameters() {
    check(
        "uint calls = 0;
        bool halve(inout uint value, out uint rest) { calls++; rest = value % 2; value /= 2; return rest == 0; }
        uint f(uint x) {
            uint rest;
            bool all_even = halve(x, rest) && halve(x, rest) && halve(x, rest);
            return x * 100 + calls * 10 + (all_even ? 5 : rest);
        }",
        |x| {
            let calls = (x.trailing_zeros() + 1).min(3);
            (x >> calls) * 100 + calls * 10 + if x % 8 == 0 { 5 } else { 1 }
        },
    );
}

#[test]
fn private_arrays_and_vectors_take_varying_indices() {
    check(
        "struct Bin { uint count; uvec3 sums; };
        const uint WEIGHTS[5] = uint[](2, 3, 5, 7, 11);
        uint f(uint x) {
            Bin bins[4];
            for (uint i = 0; i < 4; i++) bins[i] = Bin(0, uvec3(0));
            for (uint i = 0; i < x % 11; i++) {
                bins[(x + i) % 4].count++;
                bins[(x + i) % 4].sums[i % 3] += WEIGHTS[i % 5];
            }
            Bin chosen = bins[x / 4 % 4];
            return chosen.count * 1000 + chosen.sums[x % 3];
        }",
        |x| {
            let mut count = 0;
            let mut sums = [0; 3];
            for i in (0..x % 11).filter(|i| (x + i) % 4 == x / 4 % 4) {
                count += 1;
                sums[i as usize % 3] += [2, 3, 5, 7, 11][i as usize % 5];
            }
            count * 1000 + sums[x as usize % 3]
        },
    );
}

#[test]
fn discard_leaves_from_a_loop_in_a_function() {
    let shader = "
        void sieve(int number) { for (int factor = 2; factor < number; factor++) if (number % factor == 0) discard; }
        void main() { sieve(int(gl_FragCoord.x) + int(gl_FragCoord.y)); result = vec4(1); }";
    let got = shade(&gpu(&[]), [37, 21], shader, &[]);
    assert_pixels(&got, [37, 21], |x, y| {
        let number = x + y;
        let survives = (2..number).all(|factor| number % factor != 0);
        [f32::from(survives); 4]
    });
}
