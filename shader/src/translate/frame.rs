//! The state of one inlined call: its open labels, and the variables that carry values along its branches.

use rustc_hash::{FxHashMap, FxHashSet};
use scoria_jit::{Label, U32, Var};

use super::Item;
use crate::alu::{Operand, Words};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::functions::Function;

/// The variables in which a value reaches a point that several paths lead to.
#[derive(Default)]
struct Carrier {
    variables: Vec<Var<U32>>,
}

impl Carrier {
    fn set(&mut self, words: &[U32]) {
        self.variables.resize_with(words.len(), Var::unassigned);
        for (variable, &word) in self.variables.iter().zip(words) {
            variable.set(word);
        }
    }

    fn get(&self) -> Words {
        self.variables.iter().copied().map(Var::get).collect()
    }
}

pub(super) struct Frame<'a> {
    pub function: &'a Function,
    /// The blocks that have a label ahead.
    open: FxHashMap<Id, Label>,
    /// The open blocks that some branch has named.
    targeted: FxHashSet<Id>,
    translated: FxHashSet<Id>,
    phis: FxHashMap<Id, Carrier>,
    exit: Label,
    /// What the latest `OpReturnValue` gave. If that is a value, its words come from `returned_words`.
    returned: Option<Item>,
    returned_words: Carrier,
}

impl<'a> Frame<'a> {
    pub fn new(function: &'a Function) -> Self {
        Frame {
            function,
            open: FxHashMap::default(),
            targeted: FxHashSet::default(),
            translated: FxHashSet::default(),
            phis: FxHashMap::default(),
            exit: Label::ahead(),
            returned: None,
            returned_words: Carrier::default(),
        }
    }

    /// Notes that a block is being translated, which structured control flow needs only once.
    pub fn enter(&mut self, block: Id) -> Result<()> {
        let is_first_time = self.translated.insert(block);
        if !is_first_time {
            return Err(malformed!(
                "block %{block} is entered in a way that is not structured"
            ));
        }
        Ok(())
    }

    pub fn open(&mut self, block: Id) -> Label {
        let label = Label::ahead();
        self.open.insert(block, label);
        label
    }

    pub fn is_open(&self, block: Id) -> bool {
        self.open.contains_key(&block)
    }

    /// The label of a block that is open, for the caller to jump to.
    pub fn target(&mut self, block: Id) -> Option<Label> {
        let label = *self.open.get(&block)?;
        self.targeted.insert(block);
        Some(label)
    }

    /// Jumps to the block if it is open, and otherwise returns it to be translated next.
    pub fn branch(&mut self, block: Id) -> Option<Id> {
        let Some(label) = self.target(block) else {
            return Some(block);
        };
        label.jump();
        None
    }

    /// Places the block's label, and returns the block if anything branches to it.
    pub fn close(&mut self, block: Id) -> Option<Id> {
        if let Some(label) = self.open.remove(&block) {
            label.place();
        }
        self.targeted.take(&block)
    }

    pub fn set_phi(&mut self, phi: Id, words: &[U32]) {
        self.phis.entry(phi).or_default().set(words);
    }

    /// A phi that no branch has set has no words.
    pub fn phi(&self, phi: Id) -> Words {
        self.phis.get(&phi).map(Carrier::get).unwrap_or_default()
    }

    pub fn set_result(&mut self, item: Item) {
        if let Item::Value(operand) = &item {
            self.returned_words.set(&operand.words);
        }
        self.returned = Some(item);
    }

    /// Jumps to the end of the call.
    pub fn leave(&self) {
        self.exit.jump();
    }

    /// Places the end of the call, and gives its result if it has one.
    pub fn finish(self) -> Option<Item> {
        self.exit.place();
        match self.returned? {
            Item::Value(operand) => Some(Item::Value(Operand {
                ty: operand.ty,
                words: self.returned_words.get(),
            })),
            other => Some(other),
        }
    }
}
