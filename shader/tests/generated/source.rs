//! Writes random GLSL whose every result is defined. Each invocation owns every sixteenth word of the buffer.

use fastrand::Rng;

/// `U`, `F` and `B` stand for expressions of each type. A float reaches an integer only through `exact`, which hides NaN.
#[rustfmt::skip]
const INTEGERS: &[&str] = &[
    "(U + U)", "(U - U)", "(U * U)", "(U ^ U)", "(U & U)", "(U | ~U)", "(U << (U & 31u))", "(U >> (U & 31u))",
    "uint(int(U) >> (U & 31u))", "(U / (U | 1u))", "(U % 7u)", "min(U, U)", "uint(max(int(U), int(U)))", "(B ? U : U)",
    "uint(bitCount(U))", "uint(findMSB(U))", "bitfieldReverse(U)", "bitfieldExtract(U, 5, 9)", "exact(F)", "exact(F)",
    "table[U % 20u]", "few[U & 3u]", "words[own + 16u * (U & 15u)]", "packUnorm4x8(vec4(F, F, 0.5, 1.0))",
];
#[rustfmt::skip]
const FLOATS: &[&str] = &[
    "(F + F)", "(F - F)", "(F * F)", "(F * F + F)", "(F / (1.0 + abs(F)))", "sqrt(abs(F))", "floor(F)", "fract(F)", "sin(F)",
    "exp2(clamp(F, -9.0, 9.0))", "log2(1.0 + abs(F))", "min(F, F)", "mix(F, F, 0.25)", "(B ? F : F)", "(float(U & 1023u) / 64.0)",
    "dot(vec2(F, F), vec2(F, 0.5))",
];
const TRUTHS: &[&str] = &["(U < U)", "(int(U) > int(U))", "((U & 3u) == 0u)", "(F < F)", "(B && B)", "(B || !B)"];
/// `S` is a block, `L` a block that may leave its loop, and `N` a new name.
const STATEMENTS: &[&str] = &[
    "a = U;",
    "b += U;",
    "c ^= U;",
    "x = clamp(F, -99.0, 99.0);",
    "y = fract(F);",
    "table[U % 20u] = U;",
    "few[U & 3u] += U;",
    "words[own + 16u * (U & 15u)] = U;",
    "level += 1u;",
];
const STRUCTURES: &[&str] = &[
    "if (B) { S }",
    "if (B) { S } else { S }",
    "if ((level & 1u) == 0u) { S }",
    "for (uint N = 0u; N < 3u; N++) { c += N; L }",
    "for (uint N = U & 7u; N > 0u; N--) { L }",
    "{ uint N = 0u; do { L } while (++N < (U & 3u)); }",
    "switch (U & 3u) { case 0u: S case 2u: S break; case 1u: if (B) break; default: S }",
    "if ((U & 15u) == 3u) return a;",
];

struct Writer<'a> {
    random: &'a mut Rng,
    names: u32,
    /// The functions that may be called.
    functions: u32,
}

impl Writer<'_> {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn expression(&mut self, kind: char, depth: u32) -> String {
        let template = match kind {
            'U' if depth == 0 && self.random.u8(..4) == 0 => {
                return format!("{}u", self.random.u32(..) >> self.random.u32(..32));
            }
            'U' if depth == 0 => self.pick(&["a", "b", "c", "own", "level"]),
            'F' if depth == 0 => self.pick(&["x", "y", "x", "y", "1.0", "0.3", "-2.0"]),
            'U' => self.pick(INTEGERS),
            'F' => self.pick(FLOATS),
            _ => self.pick(&TRUTHS[..if depth == 0 { 4 } else { TRUTHS.len() }]),
        };
        self.expand(template, depth.saturating_sub(1), 0, false)
    }

    fn block(&mut self, nesting: u32, in_loop: bool) -> String {
        let statement = |_| match self.random.u8(..10) {
            0..4 if nesting > 0 => {
                let template = self.pick(STRUCTURES);
                self.expand(template, 1, nesting - 1, in_loop)
            }
            4 | 5 if in_loop => {
                let template = self.pick(&["if (B) break;", "if (B) continue;"]);
                self.expand(template, 1, 0, true)
            }
            6 if self.functions > 0 => format!("b ^= f{}(c, y);", self.random.u32(..self.functions)),
            _ => {
                let template = self.pick(STATEMENTS);
                self.expand(template, 3, 0, in_loop)
            }
        };
        (0..2 + nesting / 2).map(statement).collect::<Vec<_>>().join("\n")
    }

    /// A placeholder is a capital letter that is not part of a word.
    fn expand(&mut self, template: &str, depth: u32, nesting: u32, in_loop: bool) -> String {
        self.names += 1;
        let name = format!("i{}", self.names);
        let piece = |piece: &str| {
            let (word, rest) = piece.split_at(piece.trim_end_matches(|letter: char| !letter.is_alphanumeric()).len());
            let text = match word {
                "U" | "F" | "B" => {
                    let depth = self.random.u32(depth / 2..=depth);
                    self.expression(char::from(word.as_bytes()[0]), depth)
                }
                "S" | "L" => self.block(nesting, in_loop || word == "L"),
                "N" => name.clone(),
                _ => word.to_owned(),
            };
            text + rest
        };
        template.split_inclusive(|letter: char| !letter.is_alphanumeric()).map(piece).collect()
    }
}

pub fn generate(random: &mut Rng) -> String {
    let mut writer = Writer { random, names: 0, functions: 0 };
    let mut functions = String::new();
    for (index, nesting) in [1, 2, 4].into_iter().enumerate() {
        let body = writer.block(nesting, false);
        functions += &format!(
            "uint f{index}(inout uint a, float x) {{ uint b = few[1], c = own; float y = 0.7;\n{body}\nreturn a ^ b ^ c ^ exact(x + y); }}\n"
        );
        writer.functions += 1;
    }
    format!(
        "#version 450
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Words {{ uint words[]; }};
        uint own, level = 2u, table[20], few[4];
        uint exact(float value) {{ return isnan(value) ? 0u : floatBitsToUint(value); }}
        {functions}
        void main() {{
            own = gl_LocalInvocationIndex;
            for (uint i = 0u; i < 20u; i++) table[i] = few[i & 3u] = words[own + 16u * (i & 15u)];
            uint sum = words[own], result = f2(sum, float(sum & 255u) / 16.0);
            for (uint i = 0u; i < 20u; i++) sum = sum * 31u + table[i] + few[i & 3u];
            words[own] = sum + result + level;
        }}"
    )
}
