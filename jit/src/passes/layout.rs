//! Where a function's labels and loops lie.

use crate::ir::{Function, LabelId, Node, Value};

pub(crate) struct Layout {
    /// The position of each label.
    labels: Vec<usize>,
    /// For the start of a loop, its end.
    loop_ends: Vec<usize>,
}

impl Layout {
    pub fn new(function: &Function) -> Self {
        let mut layout = Layout {
            labels: vec![0; function.label_count],
            loop_ends: vec![0; function.nodes.len()],
        };
        let mut open = Vec::new();
        for (position, node) in function.nodes.iter().enumerate() {
            match node {
                Node::Label { label, .. } => layout.labels[label.index()] = position,
                Node::LoopStart { .. } => open.push(position),
                Node::LoopEnd { .. } => {
                    let start = open.pop().expect("loops nest");
                    layout.loop_ends[start] = position;
                }
                _ => {}
            }
        }
        layout
    }

    pub fn label(&self, label: LabelId) -> usize {
        self.labels[label.index()]
    }

    pub fn loop_end(&self, start: usize) -> usize {
        self.loop_ends[start]
    }

    /// The arguments with which the loop at `start` repeats, if it ever does.
    pub fn back_edge<'a>(&self, function: &'a Function, start: usize) -> Option<&'a [Value]> {
        match &function.nodes[self.loop_end(start)] {
            Node::LoopEnd { args } => args.as_deref(),
            _ => None,
        }
    }

    /// The labels beyond the loop at `start` that its body branches to, once for each branch.
    pub fn exits<'a>(
        &'a self,
        function: &'a Function,
        start: usize,
    ) -> impl Iterator<Item = LabelId> + 'a {
        let end = self.loop_end(start);
        function.nodes[start..end]
            .iter()
            .filter_map(move |node| match node {
                Node::Branch { label, .. } if self.label(*label) > end => Some(*label),
                _ => None,
            })
    }
}
