"""Every key, for the help page. docs/keys.md lists the same."""

KEYS = {
    "Everywhere": (
        ("1 to 6", "Overview, Links, Switches, Flows, Plan, Drills"),
        ("p", "Make a plan with the present settings, and show its diff"),
        ("f", "Fail or restore the selected link or switch, in a drill"),
        ("d", "Drain or undrain the selected link or switch: a replan with a diff"),
        ("R", "Show the diff that recovers from a failure or repairs drift"),
        ("A", "Arm or disarm automatic recovery"),
        ("E", "List all events"),
        ("x", "End the drill or replay"),
        ("T", "Switch between the dark and light themes"),
        (": or Ctrl+P", "The command palette"),
        ("?", "Help"),
        ("Esc", "Back"),
        ("q", "Quit"),
    ),
    "Tables": (
        ("↑ ↓ or j k", "Move; also PgUp, PgDn, g and G"),
        ("Enter", "The flows on a link, the rules on a switch, or the row in full"),
        ("/", "Filter; Enter keeps the filter and Esc clears it"),
        ("s and S", "Sort by the next column; reverse the order"),
        ("e", "In Switches: set this switch's table limit"),
    ),
    "Map": (
        ("Arrows or h j k l", "Select the next switch or link that way; so does a click"),
        ("+ and -", "Zoom; so does the wheel"),
        ("Shift+arrows or H J K L", "Pan; so does dragging"),
        ("/", "Find a switch or link by name"),
        ("e", "Show every link, or only the busiest, failed and selected ones"),
    ),
    "Plan": (
        ("e", "Edit the settings; Tab moves on, Enter plans and Esc leaves"),
        ("← → or h l", "Summary, by flow, by switch, requests, history"),
        ("v", "Preview the plan's loads on the map"),
        ("a", "Apply"),
        ("b", "Show the diff that rolls back to the plan before"),
        ("w and o", "Save the plan and its diff; open a saved plan"),
        ("x", "Discard the pending plan"),
        ("Esc", "Cancel planning"),
    ),
    "Drills": (
        ("Space", "Fail or restore"),
        ("B", "Show the moment before recovery, or the state after"),
        ("< and >", "Scale the traffic"),
        ("r", "Rank every failure by harm"),
        ("t", "Replay a trace"),
    ),
    "Replay": (
        ("Space", "Play or pause"),
        (", and .", "Step back or forward"),
        ("[ and ]", "Slower or faster"),
        ("@", "Go to a time; so does a click on the timeline"),
        ("W", "Go to the worst moment"),
    ),
}

MARKS = (
    ("● ○", "A switch with hosts; a switch without"),
    ("✕", "Down. A dead link is dashed"),
    ("!", "Overloaded, below α, or drifted from the plan"),
    ("?", "Not measured, or not known of the rules that are installed"),
    ("≥", "Before a worst case: it leaves out flows that would have to be rerouted"),
    ("~", "Before a rate: from the file, not measured"),
)
