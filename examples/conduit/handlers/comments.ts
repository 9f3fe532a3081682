import { isOwnerOrReadOnly, ModelViewSet } from 'specset';

export default class CommentViewSet extends ModelViewSet<'Comment'> {
  permissions = [isOwnerOrReadOnly('author')];
}
