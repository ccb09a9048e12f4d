"""The local page. It calls the workflows and draws their panels, and holds no physics."""
