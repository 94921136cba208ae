//! Expands the templates of `grammar.txt` at random.
//!
//! A section lists the choices for one symbol. Each has the topics that it needs, joined by `+`, and then a template
//! in which `$NAME` stands for another symbol. `!` before a topic needs its absence, and `$ALL_NAME` takes every
//! choice that applies. Where an expression has to end, it takes a choice from its `leaf` section.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use fastrand::Rng;

pub(super) type Topics = BTreeSet<&'static str>;

struct Choice {
    needs: Vec<&'static str>,
    template: &'static str,
}

static SECTIONS: LazyLock<HashMap<&str, Vec<Choice>>> = LazyLock::new(|| {
    let mut sections: HashMap<&str, Vec<Choice>> = HashMap::new();
    let mut name = "";
    for line in include_str!("grammar.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        if let Some(heading) = line.strip_prefix('[') {
            name = heading.trim_end_matches(']');
            continue;
        }
        let (needs, template) = line
            .split_once(' ')
            .expect("a choice has topics and a template");
        let choice = Choice {
            needs: needs.split('+').collect(),
            template: template.trim(),
        };
        sections.entry(name).or_default().push(choice);
    }
    sections
});

/// Where a symbol stands.
#[derive(Clone, Copy)]
pub(super) struct Context {
    /// How much deeper expressions may go.
    pub depth: u32,
    /// How much deeper statements may go.
    pub nesting: u32,
    pub in_loop: bool,
    /// The expression may use values that differ between invocations.
    pub varying: bool,
    /// How many of `f0`, `f1` and so on may be called.
    pub functions: u32,
}

pub(super) struct Writer<'a> {
    random: &'a mut Rng,
    topics: &'a Topics,
    names: u32,
}

impl<'a> Writer<'a> {
    pub fn new(random: &'a mut Rng, topics: &'a Topics) -> Self {
        Writer {
            random,
            topics,
            names: 0,
        }
    }

    fn choices(&self, section: &str, context: Context) -> Vec<&'static str> {
        let is_met = |need: &&str| match *need {
            "any" => true,
            "varying" => context.varying,
            _ => self.topics.contains(need.trim_start_matches('!')) != need.starts_with('!'),
        };
        let usable = SECTIONS[section]
            .iter()
            .filter(|choice| choice.needs.iter().all(is_met));
        usable.map(|choice| choice.template).collect()
    }

    /// Gives nothing if no choice applies.
    fn one_of(&mut self, section: &str, context: Context) -> String {
        let choices = self.choices(section, context);
        let template = self.random.choice(choices).unwrap_or_default();
        self.expand(template, context)
    }

    fn expand(&mut self, template: &str, context: Context) -> String {
        self.names += 1;
        let name = format!("i{}", self.names);
        let mut pieces = template.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let rest = piece
                .trim_start_matches(|letter: char| letter.is_ascii_uppercase() || letter == '_');
            match &piece[..piece.len() - rest.len()] {
                "NAME" => text += &name,
                symbol => text += &self.symbol(symbol, context),
            }
            text += rest;
        }
        text
    }

    pub fn symbol(&mut self, symbol: &str, context: Context) -> String {
        if let Some(section) = symbol.strip_prefix("ALL_") {
            let templates = self.choices(section, context);
            let lines: Vec<String> = templates
                .into_iter()
                .map(|template| self.expand(template, context))
                .collect();
            return lines.join("\n");
        }
        match symbol {
            "CONSTANT" => format!("{}u", self.random.u32(..) >> self.random.u32(..32)),
            "SMALL" => self.random.u32(..4).to_string(),
            "UNIFORM" => self.expression(
                "U",
                Context {
                    varying: false,
                    ..context
                },
            ),
            "BODY" => self.statements(2 + context.nesting, context),
            "BLOCK" => self.statements(2, context),
            "LOOP" => self.statements(
                2,
                Context {
                    in_loop: true,
                    ..context
                },
            ),
            _ if symbol.len() == 1 => self.expression(symbol, context),
            _ => self.one_of(symbol, context),
        }
    }

    fn expression(&mut self, ty: &str, context: Context) -> String {
        let varying = context.varying && self.random.u8(..12) != 0;
        match self
            .random
            .u32(context.depth / 2..=context.depth)
            .checked_sub(1)
        {
            Some(depth) => self.one_of(
                ty,
                Context {
                    depth,
                    varying,
                    ..context
                },
            ),
            None => self.one_of(
                &format!("{ty} leaf"),
                Context {
                    depth: 0,
                    varying,
                    ..context
                },
            ),
        }
    }

    fn statements(&mut self, count: u32, context: Context) -> String {
        let mut lines = Vec::new();
        for _ in 0..count {
            let shallow = Context {
                depth: 2,
                ..context
            };
            lines.push(match self.random.u8(..10) {
                0..4 if context.nesting > 0 => self.one_of(
                    "STRUCTURE",
                    Context {
                        nesting: context.nesting - 1,
                        ..shallow
                    },
                ),
                4 | 5 if context.in_loop => self.one_of("EXIT", shallow),
                6 if context.functions > 0 => {
                    format!("b ^= f{}(c, y);", self.random.u32(..context.functions))
                }
                _ => self.one_of(
                    "STATEMENT",
                    Context {
                        depth: 4,
                        ..context
                    },
                ),
            });
        }
        // A case of a switch must not be empty.
        lines.join("\n") + ";"
    }
}
