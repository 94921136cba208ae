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

static SECTIONS: LazyLock<HashMap<&str, Vec<Choice>>> = LazyLock::new(read_sections);

fn read_sections() -> HashMap<&'static str, Vec<Choice>> {
    let mut sections: HashMap<&str, Vec<Choice>> = HashMap::new();
    let mut name = "";
    for line in include_str!("grammar.txt").lines() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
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
}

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
    /// How many templates have been expanded. Each has a `$NAME` of its own.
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

    fn is_met(&self, need: &str, context: Context) -> bool {
        match need {
            "any" => true,
            "varying" => context.varying,
            _ => match need.strip_prefix('!') {
                Some(topic) => !self.topics.contains(topic),
                None => self.topics.contains(need),
            },
        }
    }

    /// The templates of the choices that apply.
    fn choices(&self, section: &str, context: Context) -> Vec<&'static str> {
        let mut templates = Vec::new();
        for choice in &SECTIONS[section] {
            if choice.needs.iter().all(|need| self.is_met(need, context)) {
                templates.push(choice.template);
            }
        }
        templates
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
            return self.all_of(section, context);
        }
        match symbol {
            "CONSTANT" => {
                let bits = self.random.u32(..);
                let shift = self.random.u32(..32);
                format!("{}u", bits >> shift)
            }
            "SMALL" => self.random.u32(..4).to_string(),
            "UNIFORM" => {
                let uniform = Context {
                    varying: false,
                    ..context
                };
                self.expression("U", uniform)
            }
            "BODY" => self.statements(2 + context.nesting, context),
            "BLOCK" => self.statements(2, context),
            "LOOP" => {
                let in_loop = Context {
                    in_loop: true,
                    ..context
                };
                self.statements(2, in_loop)
            }
            // A single letter names a type.
            _ if symbol.len() == 1 => self.expression(symbol, context),
            _ => self.one_of(symbol, context),
        }
    }

    fn all_of(&mut self, section: &str, context: Context) -> String {
        let mut lines = Vec::new();
        for template in self.choices(section, context) {
            lines.push(self.expand(template, context));
        }
        lines.join("\n")
    }

    fn expression(&mut self, ty: &str, context: Context) -> String {
        let varying = context.varying && self.random.u8(..12) != 0;
        let levels_left = self.random.u32(context.depth / 2..=context.depth);
        let operands = Context {
            depth: levels_left.saturating_sub(1),
            varying,
            ..context
        };
        if levels_left == 0 {
            self.one_of(&format!("{ty} leaf"), operands)
        } else {
            self.one_of(ty, operands)
        }
    }

    fn statement(&mut self, context: Context) -> String {
        let mut inner = Context {
            depth: 2,
            ..context
        };
        match self.random.u8(..10) {
            0..4 if context.nesting > 0 => {
                inner.nesting -= 1;
                self.one_of("STRUCTURE", inner)
            }
            4 | 5 if context.in_loop => self.one_of("EXIT", inner),
            6 if context.functions > 0 => {
                let function = self.random.u32(..context.functions);
                format!("b ^= f{function}(c, y);")
            }
            _ => {
                inner.depth = 4;
                self.one_of("STATEMENT", inner)
            }
        }
    }

    fn statements(&mut self, count: u32, context: Context) -> String {
        let mut lines = Vec::new();
        for _ in 0..count {
            lines.push(self.statement(context));
        }
        // A case of a switch must not be empty.
        lines.join("\n") + ";"
    }
}
